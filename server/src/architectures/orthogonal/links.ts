// Norwood and McCluskey, "Merged Orthogonal Scan": the ways in which the design's own logic can pass one word to another.
import { addTo, cached } from '../../base/groups.js';
import type { Bit } from '../../base/logic.js';
import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { randomWords } from '../../base/random.js';
import type { TestLogic } from '../../scan/test-logic.js';
import { Cone, DataPath, type Live, type WordBit } from './data-path.js';
import type { Edge, Need } from './plan.js';
import type { Word } from './words.js';

/** A net that a gate holds at a level in test, for some of its loads. */
export interface Force {
  kind: 'select' | 'mask';
  net: number;
  level: Bit;
  pins: number[];
}

/** A link from a register to itself is a way to make it keep its value. */
export interface Link extends Edge<Word> {
  forces: Force[];
  /** The input ports that the tester holds, with their levels. */
  held: [port: number, level: Bit][];
}

/** The identities of adding, OR and XOR; of multiplying; and of AND. Each gives the level of a bit. */
const IDENTITIES: ((index: number) => number)[] = [() => 0, (index) => Number(index === 0), () => 1];
const ALL_ONES = 2;
/** Gate evaluations for each word, the operands that one link may mask, and the links that are kept between two words. */
const [WORK, MOST_MASKED, MOST_ALIKE] = [4e5, 2, 4];

/** They are found by random simulation, and so must still be proved. `isCritical` tells the pins that a mask would slow. */
export function findLinks(logic: TestLogic, words: Word[], isCritical: (pin: number) => boolean, monitor: Monitor): Link[] {
  const paths = new Map<number, DataPath>();
  return words.flatMap((target, index) => {
    if (target.kind === 'input') return [];
    stopIfCancelled(monitor);
    monitor.progress(0.02 + (0.2 * index) / words.length, `Finding links into ${target.name}`);
    const width = target.bits.length;
    const path = cached(
      paths,
      width,
      () =>
        new DataPath(
          logic.model,
          words.filter(({ bits }) => bits.length === width),
        ),
    );
    return new LinkSearch(logic, path, target, isCritical).run();
  });
}

function gatesOf({ gates, needs }: Edge<Word>): number {
  return needs.reduce((sum, need) => sum + need.gates, gates);
}

class LinkSearch {
  private readonly cone: Cone;
  private readonly random = randomWords(1);
  private readonly found = new Map<Word, Link[]>();
  private readonly tried = new Set<string>();

  constructor(
    private readonly logic: TestLogic,
    private readonly path: DataPath,
    private readonly target: Word,
    private readonly isCritical: (pin: number) => boolean,
  ) {
    this.cone = new Cone(path, target);
  }

  /** Forces the nearest control that matters, both ways, until none does. */
  run(): Link[] {
    const { cone } = this;
    for (const open = [new Map<number, Bit>()]; open.length && cone.work < WORK;) {
      const forced = open.pop() as Map<number, Bit>;
      const live = cone.restrict(forced);
      const control = live.controls.at(0);
      if (!live.words.size) continue;
      if (control === undefined) this.examine(forced, live);
      else if (this.canGate(cone.controls.get(control) ?? []))
        open.push(new Map(forced).set(control, 1), new Map(forced).set(control, 0));
    }
    return [...this.found.values()].flatMap((links) => links.sort((a, b) => gatesOf(a) - gatesOf(b)).slice(0, MOST_ALIKE));
  }

  private examine(forced: Map<number, Bit>, { words }: Live): void {
    const { design, bits } = this.path;
    if (words.size > MOST_MASKED + 1) return;
    for (const [source, open] of words) {
      if (source.kind === 'input' ? this.target.kind === 'output' : (this.target.clock ?? source.clock) !== source.clock)
        continue;
      const others = [...words].filter(([word]) => word !== source);
      for (let code = 0; code < IDENTITIES.length ** others.length; code++) {
        const operands = others.map(([word, pins], place) => ({
          word,
          pins,
          identity: Math.floor(code / IDENTITIES.length ** place) % IDENTITIES.length,
        }));
        const masks = new Map<number, Bit>();
        for (const { pins, identity } of operands) {
          for (const pin of pins) {
            const { index, inverts } = bits.get(design.pinNet[pin]) as WordBit;
            masks.set(pin, (IDENTITIES[identity](index) ^ inverts) as Bit);
          }
        }
        const copy = this.cone.copies(source, forced, masks, this.random);
        // All ones less a word is its inverse, but the method lets a subtractor pass only its minuend.
        if (!copy || (copy.inverts && (source === this.target || operands.some(({ identity }) => identity === ALL_ONES))))
          continue;
        this.record(source, open, this.fewest(forced, words), operands, masks);
        break;
      }
    }
  }

  /** Lets go of each control that, in the end, another one blocks. */
  private fewest(forced: Map<number, Bit>, words: Live['words']): Map<number, Bit> {
    const kept = new Map(forced);
    const pinCount = (each: Live['words']): number => [...each.values()].reduce((sum, { length }) => sum + length + 1, 0);
    for (const [net, level] of forced) {
      kept.delete(net);
      const live = this.cone.restrict(kept);
      if (live.controls.length || pinCount(live.words) !== pinCount(words)) kept.set(net, level);
    }
    return kept;
  }

  private record(
    source: Word,
    open: number[],
    forced: Map<number, Bit>,
    operands: { word: Word; pins: number[]; identity: number }[],
    masks: Map<number, Bit>,
  ): void {
    const { design, bits } = this.path;
    const selects = Array.from(forced, ([net, level]): Force => ({
      kind: 'select',
      net,
      level,
      pins: this.cone.controls.get(net) ?? [],
    }));
    // The pins of one bit are enough to tell that two links want the same operand of a unit.
    const lowest = (pins: number[]): number[] =>
      pins.filter((pin) => bits.get(design.pinNet[pin])?.index === 0).sort((a, b) => a - b);
    const claims = (pins: number[], value: string): Need[] => lowest(pins).map((pin) => ({ key: `pin ${pin}`, value, gates: 0 }));
    const needs = [
      ...selects.map(({ net, level }) => ({ key: `select ${net}`, value: String(level), gates: 1 })),
      ...claims(open, 'open'),
    ];
    let links: Link[] = [{ from: source, to: this.target, gates: 0, needs, forces: selects, held: [] }];
    for (const { word, pins, identity } of operands) {
      const byNet = new Map<number, number[]>();
      // Within one module, the buffered branches of a bit can share a mask.
      const isLocal = new Set(pins.map((pin) => this.logic.editor.scopeOfPin(pin))).size === 1;
      for (const pin of pins)
        addTo(byNet, isLocal ? this.logic.model.tied.sourceOf(design.pinNet[pin] << 1) : design.pinNet[pin], pin);
      const forces = Array.from(byNet.values(), (loads): Force => ({
        kind: 'mask',
        net: design.pinNet[loads[0]],
        level: masks.get(loads[0]) as Bit,
        pins: loads,
      }));
      const mask = {
        key: `mask ${lowest(pins).join()}`,
        value: String(identity),
        gates: forces.length + Number(pins.some(this.isCritical)),
      };
      const held = word.bits.map((port, index): [number, Bit] => [port, IDENTITIES[identity](index) as Bit]);
      const holds = held.map(([port, level]) => ({ key: `port ${port}`, value: String(level), gates: 0 }));
      links = links.flatMap((link) => [
        ...(word.kind === 'input' ? [{ ...link, needs: [...link.needs, ...holds], held: [...link.held, ...held] }] : []),
        ...(this.canGate(pins)
          ? [{ ...link, needs: [...link.needs, mask, ...claims(pins, mask.value)], forces: [...link.forces, ...forces] }]
          : []),
      ]);
    }
    for (const link of links) {
      const signature = [source.name, ...link.needs.map(({ key, value }) => `${key}=${value}`).sort()].join();
      if (!this.tried.has(signature)) addTo(this.found, source, link);
      this.tried.add(signature);
    }
  }

  private canGate(pins: number[]): boolean {
    return pins.every((pin) => pin >= this.path.design.ports.length && this.logic.editor.canReconnect(pin));
  }
}
