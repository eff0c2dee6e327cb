import type { Bit } from '../base/logic.js';

/** What the user says about the test. Whatever is left out is inferred. Lists of instances and ports may use `*`. */
export interface TestSettings {
  /** Ports, or internal test-mode nets. `x` keeps a port free that would be inferred. */
  constants?: Record<string, Bit | 'x'>;
  clocks?: { port: string; off?: Bit }[];
  resets?: { port: string; active: Bit }[];
  scanEnables?: { port: string; active?: Bit }[];
  chains?: { scanIn: string; scanOut: string }[];
  /** Flip-flops that are not meant for scan. */
  exclude?: string[];
  /** Flip-flops that only delay the scan enable. */
  pipelineStages?: string[];
  /** Outputs that the tester does not measure. */
  maskedOutputs?: string[];
  /** Groups of clocks with so little skew between them that they can be pulsed together. */
  balancedClocks?: string[][];
  pulseClocks?: 'together' | 'one-at-a-time';
  maxChainLength?: number;
  /** The rules for a design of latches. `none` keeps those of ordinary scan for one that would be taken for LSSD or MSRL. */
  latchProfile?: 'lssd' | 'msrl' | 'none';
}
