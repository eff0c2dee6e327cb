/** Patterns as a tester applies them, in STIL's characters: 0, 1, Z and P drive; L, H and X measure. */
export interface TestProgram {
  design: string;
  /** Lines for the header. */
  remarks: string[];
  signals: Signal[];
  chains: ProgramChain[];
  isAtSpeed: boolean;
  /** Whether any pattern has a `period`. */
  hasPeriods?: boolean;
  /** The chain tests are first, and have no cycles. */
  patterns: Iterable<ProgramPattern>;
}

export interface Signal {
  name: string;
  direction: 'input' | 'output' | 'inout';
  /** The level of a clock between pulses. Undefined for other signals. */
  off: number | undefined;
  /** What it is held at while the chains shift. */
  inShift: string;
}

export interface ProgramChain {
  /** Signals. */
  scanIn: number;
  scanOut: number;
  /** From the scan-in on. `inverts` says that the bit is inverted on its way from the cell before. */
  cells: { name: string; inverts: boolean }[];
  isInverted: boolean;
}

export interface ProgramPattern {
  /** For each chain. The first character is shifted first. */
  load: string[];
  unload: string[];
  /** Each has one character for every signal. */
  cycles: { drive: string; expect: string }[];
  /** In ns, from launch to capture, for a pattern that has a clock of its own. */
  period?: number;
}

/** A chain of one cell needs two loads to see both values. */
export function chainTestCount(lengths: number[]): number {
  return lengths.includes(1) ? 2 : Number(lengths.some((length) => length > 0));
}
