/** How long work tells its caller where it is, and learns that it should stop. */
export interface Monitor {
  /** `fraction` runs from 0 to 1 over the whole job. */
  progress(fraction: number, message: string): void;
  isCancelled(): boolean;
}

export const UNWATCHED: Monitor = { progress: () => undefined, isCancelled: () => false };

/** Thrown by work that has no partial result worth keeping. */
export class Cancelled extends Error {
  constructor() {
    super('Cancelled');
  }
}

export function stopIfCancelled(monitor: Monitor): void {
  if (monitor.isCancelled()) throw new Cancelled();
}
