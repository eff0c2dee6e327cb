export const EFFORTS = ['low', 'normal', 'high'] as const;
export type Effort = (typeof EFFORTS)[number];

/** Work is counted in the engine's steps, of which a core does about 5 × 10^7 a second. */
export interface Budget {
  /** Before the solver gives a fault up. */
  conflicts: number;
  /** The work for each of the two steps that rank hard faults, as a multiple of the circuit's nodes and faults. */
  ranking: number;
  /** For a fault that is added to a pattern which already has a test. */
  backtracks: number;
  /** How many faults of one fanout-free region may fail to fit a pattern before the rest are passed over. */
  patience: number;
  /** The work that one pattern may spend on faults that turn out not to fit, as a multiple of the circuit's nodes and faults. */
  wastePerPattern: number;
  /** The work for reworking the whole set. */
  rework: number;
  /** How many rounds of reworking in a row may drop no pattern. */
  idleRounds: number;
  /** Whether reworking may ask the solver for a pattern that detects many faults at once. */
  solvesJointly: boolean;
}

export const BUDGETS: Record<Effort, Budget> = {
  low: {
    conflicts: 2_000,
    ranking: 50,
    backtracks: 1,
    patience: 1,
    wastePerPattern: 1,
    rework: 0,
    idleRounds: 0,
    solvesJointly: false,
  },
  normal: {
    conflicts: 200_000,
    ranking: 250,
    backtracks: 3,
    patience: 1,
    wastePerPattern: 2,
    rework: 3e7,
    idleRounds: 3,
    solvesJointly: false,
  },
  high: {
    conflicts: 2_000_000,
    ranking: 5000,
    backtracks: 12,
    patience: 1000,
    wastePerPattern: 60,
    rework: 4e8,
    idleRounds: 60,
    solvesJointly: true,
  },
};
