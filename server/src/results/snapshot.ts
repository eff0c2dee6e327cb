// A design and a run as plain data, which outlive both. The editor stores them, and the HTML report carries them.
import type { Logic } from '../base/logic.js';
import type { Location } from '../formats/source.js';

export type GateSymbol =
  | 'and'
  | 'nand'
  | 'or'
  | 'nor'
  | 'xor'
  | 'xnor'
  | 'buffer'
  | 'inverter'
  | 'mux'
  | 'register'
  | 'box'
  | 'input'
  | 'output'
  | 'constant';

export interface TypeSnapshot {
  name: string;
  symbol: GateSymbol;
  /** `logic` is over the cell's pins and then its states, and is left out where it does not give the pin's value. */
  pins: { name: string; isOutput: boolean; isControl: boolean; logic?: Logic }[];
}

/** Cells, pins, nets and states have the numbers that they have in the design. */
export interface NetlistSnapshot {
  files: string[];
  types: TypeSnapshot[];
  /** The top comes first, and each scope after its parent. */
  scopes: { name: string; module: string; parent: number }[];
  cellType: Int32Array;
  cellScope: Int32Array;
  firstPin: Int32Array;
  firstState: Int32Array;
  pinNet: Int32Array;
  cellNames: string[];
  netNames: string[];
  /** The cells in the order of their names. */
  cellOrder: Int32Array;
  /** Four numbers each: the file, the line, the column and the length within that line. */
  cellPlaces: Int32Array;
  pinPlaces: Int32Array;
  /** By net: 0, 1 or X in capture mode. */
  testValues: Uint8Array;
}

/** A job to run, as a button. */
export interface Remedy {
  title: string;
  job: string;
  options: Record<string, unknown>;
}

export interface Cause {
  title: string;
  faults: number;
  /** The points of test coverage that it costs; and an estimate of how many the remedy brings back, where there is one. */
  points: number;
  recoverable?: number;
  location: Location;
  remedy?: Remedy;
}

export const CLASS_NAMES = { DT: 'detected', PT: 'possibly detected', UD: 'undetectable', AU: 'untestable', ND: 'not detected' };
export type ClassCode = keyof typeof CLASS_NAMES;
export const CLASS_CODES = Object.keys(CLASS_NAMES) as ClassCode[];
/** In `faultClass`: the pin has no fault. */
export const NO_FAULT = 255;

export interface RunFigures {
  /** When it ended, in ms since 1970. The report leaves it out, so that the same input gives the same file. */
  time?: number;
  testCoverage: number;
  faultCoverage: number;
  patterns: number;
  testerCycles: number;
}

export interface RunSummary extends RunFigures {
  faultModel: 'stuck' | 'transition';
  title: string;
  subtitle: string;
  /** The instance that the run was limited to. */
  instance?: string;
  /** In the order of `CLASS_CODES`. */
  classes: number[];
  curve: { patterns: number[]; percent: number[] };
  /** The largest ones, and how many there are. */
  causes: Cause[];
  causeCount: number;
  notes: string[];
  previous?: RunFigures;
  /** What runs it again. */
  again?: Remedy;
}

export interface RunSnapshot {
  summary: RunSummary;
  netlist: NetlistSnapshot;
  /** By fault: an index of `CLASS_CODES`; its first pattern, or else -1 minus an index of `reasons`; its cause, or -1. */
  faultClass: Uint8Array;
  faultDetail: Int32Array;
  faultCause: Int32Array;
  reasons: string[];
  /** The nodes whose values the logic does not give; and for each of the first patterns and each vector, those values. */
  sources: Int32Array;
  vectors: number;
  sourceValues: Uint8Array;
}

/** What the design is like, whatever its patterns. */
export interface Profile {
  /** Nets by the power of two that their SCOAP cost is below, and those that cannot be set or seen. */
  hardness: { counts: number[]; impossible: number };
  /** Transition faults by slack in hundredths of the period. The first has the late ones too. */
  slack?: { counts: number[]; period: number; basis: string; worstPath: Location[] };
  scanCurve?: { coverage: number[]; candidates: number; basis: string };
  notes: string[];
}

export function placeAt({ files }: NetlistSnapshot, places: Int32Array, index: number): Location {
  const [file, line, column, length] = places.subarray(index * 4, index * 4 + 4);
  return { file: files[file], line, column, endLine: line, endColumn: column + length };
}
