import type { MeasuredDie } from '../../../architectures/clock-tuning/dies.js';
import { insertCalibration } from '../../../architectures/clock-tuning/enable-hardware.js';
import { calibrationPatterns, lateGoals } from '../../../architectures/clock-tuning/enable-patterns.js';
import {
  codeBounds,
  planCalibration,
  type EnablePlan,
  type Margins,
  type ScanCell,
} from '../../../architectures/clock-tuning/enable-plan.js';
import { calibrationTestbench, type BenchDie } from '../../../architectures/clock-tuning/enable-testbench.js';
import { serialLoad } from '../../../architectures/clock-tuning/hardware.js';
import { findPaths } from '../../../architectures/clock-tuning/paths.js';
import type { Vernier } from '../../../architectures/clock-tuning/solve.js';
import { Unsuitable } from '../../../architectures/shared/structure.js';
import { grouped, listOf, nanoseconds, plural, rounded } from '../../../base/text.js';
import { SINGLE_CAPTURE } from '../../../scan/capture/protocol.js';
import { EARLY, LATE } from '../../../timing/arcs.js';
import { openSession } from '../../coverage-report.js';
import { MOST_ROWS, type PartResult, type Subject } from './subject.js';

export function calibrateEnable(subject: Subject): PartResult {
  const { options, timing, context, model, analysis } = subject;
  const { monitor, seed } = context;
  const { period } = timing;
  const size = options.clusterSize ?? 100;
  const width = options.shortSignatures ? Math.max(2, Math.ceil(Math.log2(size))) : options.signatureBits;
  const vernier = subject.vernier(period);
  if (!(vernier.step > 0)) throw new Unsuitable('The design has no timed path with a delay');
  const measured = subject.measuredDies();
  const plan = planCalibration(model, size, monitor);
  const { clusters } = plan;
  const safe = { effort: 'normal', instance: undefined, force: false } as const;
  const { session, notes } = openSession({ ...context, analysis }, SINGLE_CAPTURE, safe, lateGoals(model, plan));
  const calibration = calibrationPatterns(session, plan, { width, seed, monitor });
  const { patterns, undetectable, aborted, shifts } = calibration;
  const cells = plan.chains.flat();
  const [isHarmless, isUnseen] = [new Set(undetectable), new Set([...undetectable, ...aborted])];
  const nominal = nominalMargins(subject, cells);
  const dies = [{ name: 'nominal', paths: [], scanEnable: new Map() }, ...measured].map((die) =>
    judgeDie(subject, die, { plan, nominal, vernier, isHarmless, isUnseen }),
  );
  const { built: nets, bench } = subject.insert(vernier, (hardware) => insertCalibration(hardware, plan, width));

  const nameOf = ({ sink }: ScanCell): string => subject.nameOf(sink.cell);
  clusters.forEach(({ cells: members, round }, index) => {
    const text = `Its scan enable is on delay element ${index + 1}, calibrated in round ${round + 1}.`;
    for (const { sink } of members) subject.annotate(sink.cell, text);
  });
  const countIn = (round: number): number => patterns.filter((pattern) => pattern.round === round).length;
  const caught = cells.length - isUnseen.size;
  const muxes = clusters.length - plan.registers;
  return {
    subtitle: `${timing.basis}; ${plural(clusters.length, 'element')} with steps of ${rounded(vernier.step, 4)} ns`,
    data: {
      delaySource: timing.source,
      period,
      step: vernier.step,
      rounds: plan.rounds,
      patterns: patterns.length,
      cyclesPerPattern: shifts + 1,
      signatureBits: width,
      signatureRegisters: plan.registers,
      clusters: clusters.map(({ runs, round, register }) => ({ runs: runs.map((run) => run.map(nameOf)), round, register })),
      margins: cells.map((cell) => ({ cell: nameOf(cell), ...nominal.get(cell) })),
      undetectable: undetectable.map(nameOf),
      aborted: aborted.map(nameOf),
      dies: dies.map(({ name, codes, isTunable }) => ({ name, codes: codes ?? null, isTunable })),
    },
    files: () => ({
      ports: model.design.ports.map(({ name }) => name),
      compactedShifts: calibration.unload,
      patterns: patterns.map(({ round, ports, loads, response, seeds }) => ({
        round,
        ports: Array.from(ports, (value) => '01X'[value]).join(''),
        loads: loads.map((bits) => bits.join('')),
        response: plan.chains.map((chain, index) => chain.map(({ position }) => response[index][position] ?? 'X').join('')),
        seeds: serialLoad(seeds, width),
      })),
    }),
    testbench() {
      const steps = period / vernier.step;
      const own = dies.filter(({ isPredictable }) => isPredictable);
      const parts = { ...bench, before: model, plan, calibration, nets, width, period: steps };
      return calibrationTestbench(parts, [staircase(plan, isUnseen, steps, vernier.most), ...own]);
    },
    figures: [
      { label: 'Cells caught if late', value: `${grouped(caught)} of ${grouped(cells.length)}`, isHeadline: true },
      { label: 'Not caught', value: `${grouped(undetectable.length)} proved harmless, ${grouped(aborted.length)} aborted` },
      {
        label: 'Test',
        value: `${plural(patterns.length, 'pattern')} in ${plural(plan.rounds, 'round')}, ${grouped(shifts + 1)} cycles each`,
        isHeadline: true,
      },
      { label: 'Signatures', value: `${plural(plan.registers, 'register')} of ${width} bits, ${plural(muxes, 'mux', 'muxes')}` },
      {
        label: 'Tunable',
        value: `${grouped(dies.filter(({ isTunable }) => isTunable).length)} of ${plural(dies.length, 'die')}, with the nominal one`,
      },
    ],
    tables: [
      {
        title: 'Delay elements',
        columns: ['Element', 'Round', 'Patterns', 'Nominal code', 'Cells'],
        rows: clusters
          .slice(0, MOST_ROWS)
          .map(({ cells: members, round }, index) =>
            subject.row(
              members[0].sink.cell,
              index + 1,
              round + 1,
              countIn(round),
              dies[0].codes?.[index] ?? 'none',
              listOf(members.map(nameOf)),
            ),
          ),
        total: clusters.length,
      },
      {
        title: 'Cells that no pattern catches',
        columns: ['Cell', 'Why'],
        rows: [...isUnseen]
          .slice(0, MOST_ROWS)
          .map((cell) =>
            subject.row(
              cell.sink.cell,
              nameOf(cell),
              isHarmless.has(cell) ? 'it captures what it would shift' : 'the search gave up',
            ),
          ),
        total: isUnseen.size,
      },
    ].filter(({ rows }) => rows.length),
    notes: [
      ...notes,
      ...subject.notes,
      ...(context.analysis.whole().scan.hasScan ? [] : ['The design had no scan chain, so ordinary scan was inserted first.']),
      'Scan-enable skew means little before routing, and the elements replace any buffer tree on it. The loop finds late cells only; early ones are judged from the delays.',
      ...(2 ** width <= 2 * size
        ? [
            `Signatures of ${width} bits alias: about one wrong response in ${grouped(2 ** width)} passes, and so can a whole run of late cells.`,
          ]
        : []),
    ],
  };
}

/** From static timing. Where the constraints time no path from the scan enable, it is taken to fall at the launch edge. */
function nominalMargins({ timing, model, context, notes }: Subject, cells: readonly ScanCell[]): Map<ScanCell, Margins> {
  const { period } = timing;
  const query = { keeps: () => true, periods: [period], from: model.design.portOf(model.setup.scanEnables[0].net) };
  const [early, late] = [EARLY, LATE].map((corner) => {
    const margins = new Map<number, number>();
    for (const { to, delay, cycles } of findPaths(timing, corner, query, context.monitor))
      margins.set(to, Math.min(margins.get(to) ?? Infinity, corner === LATE ? cycles * period - delay : delay));
    return margins;
  });
  const untimed = cells.filter(({ sink }) => !late.has(sink.cell)).length;
  if (untimed)
    notes.push(`The scan enable is not timed at ${plural(untimed, 'cell')}, and is taken to fall there at the launch edge.`);
  return new Map(
    cells.map((cell) => [cell, { early: early.get(cell.sink.cell) ?? 0, late: late.get(cell.sink.cell) ?? period }]),
  );
}

interface Judging {
  plan: EnablePlan;
  nominal: Map<ScanCell, Margins>;
  vernier: Vernier;
  /** Cells that take no harm from a late scan enable, and all cells at which the loop cannot see one. */
  isHarmless: Set<ScanCell>;
  isUnseen: Set<ScanCell>;
}

/** The codes that the loop ends with, and the exact test of them. An early cell spoils signatures in ways that are not predicted. */
function judgeDie(
  subject: Subject,
  { name, scanEnable }: MeasuredDie,
  { plan, nominal, vernier, isHarmless, isUnseen }: Judging,
): BenchDie & { name: string; isTunable: boolean; isPredictable: boolean } {
  const marginsOf = (cell: ScanCell, ignored?: Set<ScanCell>): Margins => {
    const [{ early, late }, skew] = [nominal.get(cell)!, scanEnable.get(cell.sink.cell) ?? 0];
    return { early: early + skew, late: ignored?.has(cell) ? Infinity : late - skew };
  };
  const die = scanEnable.size ? name : 'the nominal die';
  let [isTunable, isPredictable] = [true, true];
  const codes = plan.clusters.map(({ cells }, index) => {
    const [exact, seen] = [isHarmless, isUnseen].map((ignored) =>
      codeBounds(
        cells.map((cell) => marginsOf(cell, ignored)),
        vernier,
      ),
    );
    for (const side of ['early', 'late'] as const) {
      const missing = cells
        .filter((cell) => marginsOf(cell, isHarmless)[side] < 0)
        .sort((a, b) => marginsOf(a)[side] - marginsOf(b)[side]);
      if (!missing.length) continue;
      const [{ sink }] = missing;
      const message = `Without tuning, the scan enable of ${die} falls too ${side} for launch on shift at ${plural(missing.length, 'cell')} of element ${index + 1}: by ${nanoseconds(-marginsOf(missing[0])[side])} at ${subject.nameOf(sink.cell)}`;
      subject.flag('scan-enable-timing', sink.cell, message);
    }
    if (exact.least > exact.largest) {
      isTunable = false;
      const message = `On ${die}, no code of element ${index + 1} puts the scan enable inside the window of all its cells`;
      subject.flag('untunable-cluster', cells[0].sink.cell, message);
    }
    if (seen.least > Math.max(0, seen.largest)) isPredictable = false;
    return seen.largest;
  });
  const margins = plan.chains.flat().map((cell) => {
    const { early, late } = marginsOf(cell);
    return { early: early / vernier.step, late: late / vernier.step };
  });
  return { name, margins, codes: codes.some((code) => code < 0) ? undefined : codes, isTunable, isPredictable };
}

/** A made-up die on which one cell of each cluster is late, so that the testbench always sees the loop work. In steps. */
function staircase({ chains, clusters }: EnablePlan, isUnseen: Set<ScanCell>, period: number, most: number): BenchDie {
  const lateBy = new Map<ScanCell, number>();
  const codes = clusters.map(({ cells }, index) => {
    const [cell, code] = [cells.findLast((each) => !isUnseen.has(each)), most - 1 - (index % most)];
    if (cell) lateBy.set(cell, code + 0.5);
    return cell ? code : most;
  });
  const lates = chains.flat().map((cell) => lateBy.get(cell) ?? period / 2);
  return { codes, margins: lates.map((late) => ({ late, early: period - late })) };
}
