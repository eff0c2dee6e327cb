// The LSSD and MSRL rules, and how a netlist comes to be held to them.
import { listOf, plural } from '../../base/text.js';
import type { Design } from '../../netlist/design.js';
import { topPlace } from '../../netlist/source-map.js';
import { RULES } from '../../rules/index.js';
import type { Rule, Severity } from '../../rules/rule.js';
import type { ScanModel } from '../../scan/scan-model.js';
import type { TestSettings } from '../../scan/settings.js';
import { Mode } from '../../sim/mode.js';
import { marksOf, type Structure } from '../shared/structure.js';
import { latchesOf, LatchModel } from './latch-model.js';
import { clockFailures, clocksAsData, clocksAtOutputs, notHeldOff, otherStorage, races, type Violation } from './level-checks.js';
import { bothLatchesRead, gatedShifts, impureShifts, offRegisters, unpairedLatches } from './scan-checks.js';
import { countOn, findScanState, steeredLatches, type ScanState } from './shift-registers.js';

type Profile = 'lssd' | 'msrl';
/** The rule's number, the letter of its clause if it has one, and what breaks it. */
type Clause = [rule: number, letter: string, violations: Iterable<Violation>, severity?: Severity];

const SUMMARIES: Record<Profile, string[]> = {
  msrl: [
    'A storage element is not a modified shift-register latch',
    'There are not two clocks, or a latch feeds one that is open with it',
    'A latch clock cannot be held off, or turned on alone, from the pins',
    'A clock reaches something other than a clock pin',
    'Logic reads both latches of one cell',
    'A latch is on no shift register',
    'No input sets a scan state',
    'In the scan state, a cell depends on more than the one before it',
  ],
  lssd: [
    'A storage element is not a polarity-hold latch',
    'There are fewer than two clocks, or a latch feeds one that is open with it',
    'A latch clock is not under the control of the clock inputs',
    'A clock reaches the data of a latch',
    'A latch is on no shift register',
    'The scan state does not shift from the shift clocks alone',
  ],
};

/** The rules of ordinary scan that say nothing of clocks, resets or storage. */
const KEPT = /^(unresolved-cell|pin-mismatch|undriven-net|multi-driven-net|x-source|bus-|bidir-)/;

export const singleLatch: Structure = {
  id: 'single-latch',
  isIn: (design, settings) => (settings.latchProfile ? settings.latchProfile !== 'none' : hasLatchScan(design, settings)),
  settings(design, details) {
    const [first, second, mode] = details.split(' ').map((word) => /^(!?)(.*)$/.exec(word) ?? []);
    const has = (word?: string[]): boolean =>
      design.ports.some(({ name, direction }) => name === word?.[2] && direction === 'input');
    if (![first, second, mode].every(has)) return {};
    return {
      latchProfile: 'msrl',
      clocks: [first, second].map(([, inverted, port]) => ({ port, off: inverted ? 1 : 0 })),
      scanEnables: [{ port: mode[2], active: 0 }],
    };
  },
  replaces: RULES.map(({ id }) => id).filter((id) => !KEPT.test(id)),
  rules: (['msrl', 'lssd'] as const).flatMap((profile) =>
    SUMMARIES[profile].map((summary, index): Rule => ({
      id: `${profile}-${index + 1}`,
      severity: 'error',
      summary,
      check(model, report) {
        const checked = checkLatches(model);
        if (checked.profile !== profile) return;
        for (const [rule, letter, violations, severity] of checked.clauses) {
          const code = `${profile[0].toUpperCase()}${rule}${letter}`;
          for (const { at, describe } of rule === index + 1 ? violations : [])
            report(at, () => withCode(code, describe()), severity);
        }
      },
    })),
  ),
};

function withCode<Details extends { message: string }>(code: string, details: Details): Details {
  return { ...details, message: `${code}: ${details.message}` };
}

/** Most of the storage is latches, and most of those shift under a mode pin or through a second port. */
function hasLatchScan(design: Design, settings: TestSettings): boolean {
  if (!design.types.some(({ kind }) => kind === 'latch')) return false;
  if (2 * latchesOf(design).length <= design.stateCount || marksOf(design).size) return false;
  const model = new LatchModel(new Mode(design, new Map()), settings);
  const scan = findScanState(model);
  const isForScan = scan.held.length > 0 || hasTwoPorts(model);
  return isForScan && countOn(scan) > 1 && 2 * countOn(scan) >= model.latches.length;
}

function hasTwoPorts({ latches, sources }: LatchModel): boolean {
  return latches.some((state) => sources[state].length > 1);
}

interface Checked {
  profile: Profile;
  model: LatchModel;
  scan: ScanState;
  clauses: Clause[];
}

const results = new WeakMap<ScanModel, Checked>();

/** Worked out once for all the rules. */
export function checkLatches(design: ScanModel): Checked {
  const known = results.get(design);
  if (known) return known;
  const { latchProfile } = design.settings;
  const model = new LatchModel(design.setup.base, design.settings);
  const scan = findScanState(model);
  const isLssd = latchProfile === 'lssd' || (latchProfile !== 'msrl' && hasTwoPorts(model) && model.clocks.length > 2);
  const clauses = (isLssd ? lssdClauses : msrlClauses)(model, scan).map(([rule, letter, violations, severity]): Clause => [
    rule,
    letter,
    [...violations],
    severity,
  ]);
  const checked: Checked = { profile: isLssd ? 'lssd' : 'msrl', model, scan, clauses };
  results.set(design, checked);
  return checked;
}

function msrlClauses(model: LatchModel, scan: ScanState): Clause[] {
  const { neverOn, anded } = clockFailures(model);
  const steered = steeredLatches(model, scan);
  const hasNoMode = !steered.size && countOn(scan) < model.latches.length;
  const impure = hasNoMode ? [] : impureShifts(model, scan, steered);
  const isExplained = (state: number): boolean =>
    hasNoMode || (impure.length > 0 && (scan.links.has(state) || steered.has(state)));
  return [
    [1, '', otherStorage(model)],
    [1, '', unpairedLatches(model, scan)],
    [2, '', model.clocks.length === 2 ? [] : [clockCount(model, 'two')]],
    [2, '', races(model, 'data')],
    [2, '', races(model, 'clock')],
    [3, '', notHeldOff(model, model.base, 'while all the clocks are off')],
    [3, '', [...neverOn, ...anded]],
    [4, '', clocksAsData(model)],
    [4, '', clocksAtOutputs(model), 'warning'],
    [5, '', bothLatchesRead(model, scan)],
    [6, '', offRegisters(model, scan, isExplained)],
    [7, '', hasNoMode ? [atTop(model, 'No input switches the latches from their system data to a shift path.')] : []],
    [8, '', impure],
    [8, '', hasNoMode ? [] : gatedShifts(model, scan)],
  ];
}

function lssdClauses(model: LatchModel, scan: ScanState): Clause[] {
  const { neverOn, anded } = clockFailures(model);
  const impure = impureShifts(model, scan, model.latches);
  const shifts = (state: number): boolean => model.sources[state].some((clock) => scan.shiftClocks.includes(clock));
  return [
    [1, '', otherStorage(model)],
    [2, '', model.clocks.length >= 2 ? [] : [clockCount(model, 'two or more')]],
    [2, 'a', races(model, 'data')],
    [2, 'b', races(model, 'clock')],
    [3, 'a', notHeldOff(model, model.base, 'while all the clock inputs are off')],
    [3, 'b', neverOn],
    [3, 'c', anded],
    [4, '', clocksAsData(model)],
    [5, '', offRegisters(model, scan, (state) => impure.length > 0 && shifts(state))],
    [5, '', unpairedLatches(model, scan)],
    [6, 'a', impure],
    [6, 'b', notHeldOff(model, scan.mode, 'in the scan state between shift pulses, by a clock that is not for shift')],
    [6, 'c', gatedShifts(model, scan)],
  ];
}

function clockCount(model: LatchModel, wanted: string): Violation {
  const names = model.clocks.length ? ` (${listOf(model.clocks.map(({ name }) => name))})` : '';
  return atTop(
    model,
    `The latches have ${plural(model.clocks.length, 'clock input')}${names}, and need ${wanted} that never overlap.`,
  );
}

function atTop({ design }: LatchModel, message: string): Violation {
  return { at: { span: topPlace(design) }, describe: () => ({ message }) };
}
