import { UNWATCHED } from '../../base/monitor.js';
import { nanoseconds, percent } from '../../base/text.js';
import type { Library } from '../../netlist/library/library.js';
import { pinName } from '../../netlist/source-map.js';
import type { Fix, Rule } from '../../rules/rule.js';
import { unobservableLogic } from '../../rules/unobservable-logic.js';
import { Timing } from '../../timing/timing.js';
import { areaOf } from '../shared/area.js';
import { Unsuitable, type Structure } from '../shared/structure.js';
import { checkersOf, quietConstants, traceCheckers } from './checker.js';
import { applyPadding, planPadding, type Padding } from './padding.js';
import { DEFAULT_TARGET, ShortPaths } from './short-paths.js';

/** Above this many cells, padding is too slow to plan on every edit just for the area in a title. */
const MOST_CELLS_TO_PRICE = 3000;
/** A fix is one edit, and cannot time its result. With Liberty tables it leaves this share of the longest path unused. */
const FIX_RESERVE = 0.1;

export const checkerShortPath: Rule = {
  id: 'checker-short-path',
  severity: 'warning',
  summary: 'A path is short enough to reach an on-line stability checker while it is open',
  check(model, report, { library }) {
    const checkers = checkersOf(model.design);
    if (checkers?.mode !== 'on-line' || checkers.delays === 'files') return;
    const gateModel = checkers.delays === 'default' ? undefined : checkers.delays;
    const paths = new ShortPaths(new Timing(model, library, { constants: quietConstants(model), model: gateModel }));
    const [worst, ...others] = paths.falseAlarms();
    if (!paths.falseAlarms().length) return;
    report({ pin: worst }, () => ({
      message: paths.describeFalseAlarms(),
      related: others.slice(0, 10).map((pin) => ({
        at: { pin },
        message: `${pinName(model.design, pin)} can change after ${nanoseconds(paths.spans.shortestTo(pin))}`,
      })),
      fixes: checkers.length < paths.spans.longest ? paddingFixes(paths, library) : [],
    }));
  },
};

/** A whole checker is meant to be cut off during scan test. A broken one is reported, as is all other such logic. */
const unobservableBesideCheckers: Rule = {
  ...unobservableLogic,
  check(model, report, context) {
    const checkers = checkersOf(model.design);
    const cells = checkers && traceCheckers(model.design, checkers).cells;
    unobservableLogic.check(model, (at, ...rest) => ('cell' in at && cells?.has(at.cell)) || report(at, ...rest), context);
  },
};

/** With their enable held at 0, the checkers have no live loop. */
export const stabilityCheckers: Structure = {
  id: 'waveform',
  settings(design) {
    const checkers = checkersOf(design);
    return checkers ? { constants: { [checkers.enable]: 0 } } : {};
  },
  replaces: [unobservableLogic.id],
  rules: [checkerShortPath, unobservableBesideCheckers],
};

function paddingFixes(paths: ShortPaths, library: Library): Fix[] {
  const { timing, spans } = paths;
  try {
    const reserve = timing.source === 'unit' ? 0 : FIX_RESERVE * spans.longest;
    const task = paths.paddingTask(library, { target: paths.targetFor(DEFAULT_TARGET), bounds: spans.bounds, reserve });
    const plan = (): Padding => planPadding(task, UNWATCHED);
    const known = timing.design.cellCount > MOST_CELLS_TO_PRICE ? undefined : plan();
    if (known && !known.chains.size) return [];
    const cost = known ? ` (${percent((100 * known.area) / areaOf(timing.design).area)} more area)` : '';
    return [{ title: `Pad short paths${cost}`, apply: (logic) => applyPadding(logic, known ?? plan()) }];
  } catch (error) {
    if (error instanceof Unsuitable) return [];
    throw error;
  }
}
