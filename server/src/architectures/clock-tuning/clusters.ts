import { addTo } from '../../base/groups.js';
import type { Path } from './paths.js';
import type { Sink } from './sinks.js';

/** The sinks of each delay element. Clusters count from 1 in `clusterOf`, which is by cell and has 0 for all that is not tuned. */
export interface Clustering {
  clusters: Sink[][];
  clusterOf: Int32Array;
}

/** Puts sinks together under the rules that always hold: one clock net and edge, a size, and no slow path inside. */
export class Grouping {
  private readonly groupOf = new Map<number, Sink[]>();
  private readonly apart = new Map<number, number[]>();

  /** `sinks` are in the order in which they get their pick. */
  constructor(
    sinks: readonly Sink[],
    slowPaths: readonly Path[],
    private readonly size: number,
    private readonly cellCount: number,
  ) {
    for (const sink of sinks) this.groupOf.set(sink.cell, [sink]);
    for (const { from, to } of slowPaths) {
      addTo(this.apart, from, to);
      addTo(this.apart, to, from);
    }
  }

  /** Merges the groups of two cells, if the rules allow it. */
  join(first: number, second: number): void {
    const [a, b] = [this.groupOf.get(first), this.groupOf.get(second)];
    if (a && b && a !== b && this.fits(a, b, this.rivalsOf(b))) this.merge(a, b);
  }

  /** Puts each group into the first one before it that it fits and that has the same key. */
  pack(keyOf: (sink: Sink) => number = () => 0): void {
    const open = new Map<string, Sink[][]>();
    for (const group of new Set(this.groupOf.values())) {
      const key = `${group[0].net} ${keyOf(group[0])}`;
      const rivals = this.rivalsOf(group);
      const bins = open.get(key) ?? [];
      const index = bins.findIndex((bin) => this.fits(bin, group, rivals));
      if (index < 0) addTo(open, key, group);
      else if (this.merge(bins[index], group) === this.size) bins.splice(index, 1);
    }
  }

  result(): Clustering {
    const clusters = [...new Set(this.groupOf.values())].map((group) => [...group]);
    const clusterOf = new Int32Array(this.cellCount);
    clusters.forEach((group, index) => group.forEach(({ cell }) => (clusterOf[cell] = index + 1)));
    return { clusters, clusterOf };
  }

  private rivalsOf(group: Sink[]): Set<Sink[] | undefined> {
    return new Set(group.flatMap(({ cell }) => this.apart.get(cell) ?? []).map((cell) => this.groupOf.get(cell)));
  }

  private fits(a: Sink[], b: Sink[], rivals: Set<Sink[] | undefined>): boolean {
    return a.length + b.length <= this.size && a[0].net === b[0].net && a[0].level === b[0].level && !rivals.has(a);
  }

  private merge(into: Sink[], group: Sink[]): number {
    for (const sink of group) this.groupOf.set(sink.cell, into);
    return into.push(...group);
  }
}

/** The sinks that can be tuned, those with the slowest incoming path first. */
export function byFallingDelay(sinks: Iterable<Sink>, paths: readonly Path[]): Sink[] {
  const slowest = new Map<number, number>();
  for (const { to, delay, cycles } of paths) slowest.set(to, Math.max(slowest.get(to) ?? 0, delay / cycles));
  return [...sinks].filter(({ isTunable }) => isTunable).sort((a, b) => (slowest.get(b.cell) ?? 0) - (slowest.get(a.cell) ?? 0));
}
