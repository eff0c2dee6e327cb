import binary from '#kernel';

/** A place in a kernel's memory. */
export type Address = number;

/** The exports of `server/kernels/index.ts`, where each is described. Booleans cross as 0 and 1. */
export interface KernelExports {
  memory: { buffer: ArrayBuffer };
  allocate(bytes: number): Address;
  loadCircuit(nodes: number, inputs: number, ops: Address, starts: Address, literals: Address): void;
  loadFaults(starts: Address, nodes: Address, edges: Address, values: Address, conditions: Address): void;
  prepareSimulator(): Address;
  simulate(): void;
  detect(faults: Address, count: number, masks: Address): void;
  detectPossibly(faults: Address, count: number, masks: Address): void;
  readLane(lane: number, values: Address): void;
  scoreLanes(masks: Address, weights: Address, count: number, scores: Address): void;
  countLanes(used: Address, truths: Address, open: Address): void;
  prepareSequential(): void;
  simulateSequence(
    faults: Address,
    count: number,
    next: Address,
    observed: Address,
    observedCount: number,
    cycles: number,
    seed: number,
    result: Address,
  ): number;
  prepareGenerator(): Address;
  clearCube(): void;
  cubeSize(): number;
  search(fault: number, backtrackLimit: number, patience: number, keeps: number): number;
  lastTestSize(): number;
  keepDetection(fault: number, pattern: Address): number;
  solveFault(fault: number, conflictLimit: number, keeps: number): number;
  solveLiterals(literals: Address, count: number, conflictLimit: number, keeps: number): number;
  assumeLiteral(literal: number): number;
  trailMark(): number;
  undo(mark: number): void;
  beginFormula(pattern: Address): void;
  requireFault(fault: number): void;
  readModel(pattern: Address): void;
  solverReset(): void;
  newVariable(preferred: number): number;
  addLiteral(literal: number): void;
  endClause(): void;
  solve(assumption: number, conflictLimit: number): number;
  isTrue(literal: number): number;
  work(): number;
}

// Node's types do not declare WebAssembly, and the browser's would bring a whole DOM.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: KernelExports };
};

let compiled: object | undefined;

/** One instance of the WebAssembly kernels, with a memory of its own. */
export class Kernel {
  readonly call: KernelExports;

  constructor() {
    compiled ??= new WebAssembly.Module(Buffer.from(binary, 'base64'));
    this.call = new WebAssembly.Instance(compiled).exports;
  }

  allocate(bytes: number): Address {
    return this.call.allocate(bytes) >>> 0;
  }

  store(array: Int32Array | Uint8Array): Address {
    const address = this.allocate(array.byteLength);
    this.bytes(address, array.byteLength).set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength));
    return address;
  }

  /** A view is emptied when the memory grows, so it must not be kept across a call that may allocate or solve. */
  words(address: Address, length: number): Int32Array {
    return new Int32Array(this.call.memory.buffer, address >>> 0, length);
  }

  bytes(address: Address, length: number): Uint8Array {
    return new Uint8Array(this.call.memory.buffer, address >>> 0, length);
  }
}
