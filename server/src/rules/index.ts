import { asyncActive } from './async-active.js';
import { asyncUncontrolled } from './async-uncontrolled.js';
import { bidirDirection } from './bidir-direction.js';
import { busContention } from './bus-contention.js';
import { busFloating } from './bus-floating.js';
import { chainBroken } from './chain-broken.js';
import { chainImbalance } from './chain-imbalance.js';
import { chainOrphan } from './chain-orphan.js';
import { clockAsData } from './clock-as-data.js';
import { clockConstant } from './clock-constant.js';
import { clockGateTestEnable } from './clock-gate-test-enable.js';
import { clockMerge } from './clock-merge.js';
import { clockToOutput } from './clock-to-output.js';
import { clockUncontrolled } from './clock-uncontrolled.js';
import { combinationalLoop } from './combinational-loop.js';
import { crossDomainCapture } from './cross-domain-capture.js';
import { edgeOrder } from './edge-order.js';
import { gatedClock } from './gated-clock.js';
import { generatedClock } from './generated-clock.js';
import { latchNotTransparent } from './latch-not-transparent.js';
import { missingLockup } from './missing-lockup.js';
import { mixedEdgeCapture } from './mixed-edge-capture.js';
import { multiDrivenNet } from './multi-driven-net.js';
import { noScanEquivalent } from './no-scan-equivalent.js';
import { nonScanCell } from './non-scan-cell.js';
import { pinMismatch } from './pin-mismatch.js';
import { resetAsData } from './reset-as-data.js';
import { scanEnableUncontrolled } from './scan-enable-uncontrolled.js';
import { setResetConflict } from './set-reset-conflict.js';
import { testModeFromRegister } from './test-mode-from-register.js';
import { undrivenNet } from './undriven-net.js';
import { unobservableLogic } from './unobservable-logic.js';
import { unresolvedCell } from './unresolved-cell.js';
import { xSource } from './x-source.js';
import type { Rule } from './rule.js';

/** In the order of docs/rules.md. */
export const RULES: readonly Rule[] = [
  unresolvedCell,
  pinMismatch,
  undrivenNet,
  multiDrivenNet,
  combinationalLoop,
  clockUncontrolled,
  generatedClock,
  gatedClock,
  clockGateTestEnable,
  clockConstant,
  clockMerge,
  clockAsData,
  clockToOutput,
  mixedEdgeCapture,
  crossDomainCapture,
  asyncUncontrolled,
  asyncActive,
  setResetConflict,
  resetAsData,
  testModeFromRegister,
  nonScanCell,
  noScanEquivalent,
  latchNotTransparent,
  xSource,
  unobservableLogic,
  busContention,
  busFloating,
  bidirDirection,
  scanEnableUncontrolled,
  chainBroken,
  chainOrphan,
  missingLockup,
  edgeOrder,
  chainImbalance,
];
