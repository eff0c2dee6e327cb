import { cached } from '../base/groups.js';
import type { Span } from '../formats/source.js';
import { cellPlace, nodeName, nodePlace, pinPlace } from '../netlist/source-map.js';
import { FaultClass, type Coverage } from './coverage.js';
import { Reasons, type Culprit, type Reason } from './reasons.js';
import type { Session } from './session.js';

/** One root cause of lost test coverage. */
export interface Loss {
  title: string;
  faults: number;
  /** The cell to blame, or else the node; -1 for none. */
  cell: number;
  node: number;
  kind: Culprit['kind'] | 'register' | 'missed' | 'other';
  at: Span;
}

export interface Losses {
  /** The largest first. Undetectable faults are no loss, since test coverage does not count them. */
  losses: Loss[];
  /** By class: its reason in words, and its place in `losses` or -1. */
  reasons: (string | undefined)[];
  lossOf: Int32Array;
}

/** For the reasons that speak of one fault. */
const TITLES = new Map([
  ['no pattern detects it', 'No pattern of this set detects them'],
  ['it only makes a bus float or fight', 'They only make a bus float or fight'],
  ['no launch both makes the transition and shows it', 'No launch both makes the transition and shows it'],
]);

/** Groups the undetected faults by what is to blame. Both sides of a flip-flop without scan are one cause, since one change mends them. */
export function findLosses({ scan, model }: Session, { faults, classes }: Coverage, { withUndetectable = false } = {}): Losses {
  const { design, setup } = scan;
  const explainer = new Reasons(scan, model.protocol);
  const reasons = new Array<string | undefined>(classes.length);
  const byKey = new Map<string, Loss>();
  const found = new Map<number, Loss>();
  const describe = ({ text, culprit }: Reason, group: number): Loss => {
    if (!culprit) {
      const kind = classes[group] === FaultClass.untestable ? 'other' : 'missed';
      const title = TITLES.get(text) ?? text[0].toUpperCase() + text.slice(1);
      return { title, faults: 0, cell: -1, node: -1, kind, at: pinPlace(design, faults.representatives[group] >> 1) };
    }
    const node = 'node' in culprit ? culprit.node : -1;
    if (culprit.kind === 'constant')
      return {
        title: `Holding ${nodeName(design, node)}=${setup.capture.values[node]} blocks logic`,
        faults: 0,
        cell: -1,
        node,
        kind: 'constant',
        at: nodePlace(design, node),
      };
    const cell =
      'cell' in culprit
        ? culprit.cell
        : node >= design.netCount
          ? design.stateCell[node - design.netCount]
          : (design.pinCell[design.driverOf(node)] ?? -1);
    const isRegister = cell >= 0 && design.typeOf(cell).states.length > 0;
    const subject = (cell < 0 ? explainer.sourceName(node) : explainer.cellPhrase(cell)).replace('the', 'The');
    const isFlipFlop = isRegister && design.typeOf(cell).kind === 'flip-flop';
    const effect = isFlipFlop
      ? 'is neither set nor seen'
      : culprit.kind === 'unknown'
        ? 'sends unknown values'
        : 'hides the logic before it';
    return {
      title: `${subject} ${effect}`,
      faults: 0,
      cell,
      node,
      kind: isRegister ? 'register' : culprit.kind,
      at: cell < 0 ? nodePlace(design, node) : cellPlace(design, cell),
    };
  };
  const byText = new Map<string, Loss>();
  classes.forEach((faultClass, group) => {
    if (faultClass <= FaultClass.implied || (faultClass === FaultClass.undetectable && !withUndetectable)) return;
    const reason = explainer.of(faults.representatives[group], faultClass);
    reasons[group] = reason.text;
    if (faultClass === FaultClass.undetectable) return;
    const loss = cached(byText, reason.text, () => {
      const fresh = describe(reason, group);
      return cached(byKey, fresh.title, () => fresh);
    });
    loss.faults += faults.sizes[group];
    found.set(group, loss);
  });
  const losses = [...byKey.values()].sort((a, b) => b.faults - a.faults);
  const places = new Map(losses.map((loss, place) => [loss, place]));
  const lossOf = new Int32Array(classes.length).fill(-1);
  for (const [group, loss] of found) lossOf[group] = places.get(loss) ?? -1;
  return { losses, reasons, lossOf };
}
