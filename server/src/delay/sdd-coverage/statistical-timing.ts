import { stopIfCancelled, type Monitor } from '../../base/monitor.js';
import { InputError } from '../../formats/source.js';
import { EDGES, LATE } from '../../timing/arcs.js';
import type { Timing } from '../../timing/timing.js';
import { gapWith, NO_PATH, type Gap } from './gap.js';
import { regionOf, type Placement } from './layout.js';
import { fixedTime, laterOf, sumOf, varianceBetween, varianceOf, type RandomTime } from './random-time.js';

export interface Variation {
  /** Deviations as shares of a delay: what the three levels of the quad-tree give together, and what is a gate's own. */
  spatial: number;
  own: number;
  placement: Placement;
}

/** The first variable of each level of the quad-tree. Those of the cells follow, and then those that maxima leave over. */
const LEVEL_STARTS = [0, 1, 5];
const REGIONS = 21;
/** The terms that all times together may hold, which bounds the memory that a large design takes. */
const TERM_BUDGET = 4e7;

/** The distribution of every arrival, of the time from every pin to the end of the cycle, and of the circuit's delay. */
export class StatisticalTiming {
  /** Of the longest path with its setup time: the period less the worst slack. */
  readonly mean: number;
  readonly sigma: number;
  private readonly circuit: RandomTime;
  /** By vertex. Undefined where no timed path passes. */
  private readonly arrivals: (RandomTime | undefined)[];
  private readonly tails: (RandomTime | undefined)[];
  private readonly mostTerms: number;
  private readonly delays: Float64Array;
  private spare: number;

  constructor(
    private readonly timing: Timing,
    private readonly variation: Variation,
    private readonly monitor: Monitor,
  ) {
    const { design, graph, setup, period } = timing;
    const count = design.pinNet.length * 2;
    [this.arrivals, this.tails] = [0, 1].map(() => new Array<RandomTime | undefined>(count).fill(undefined));
    this.mostTerms = Math.max(12, Math.min(128, Math.floor(TERM_BUDGET / count)));
    this.spare = REGIONS + design.cellCount;
    this.delays = graph.edgeDelays(LATE);
    const nominal = this.arrive();
    let circuit: RandomTime | undefined;
    for (const [vertex, { slack }] of setup.endSlack) {
      // Counting back from the endpoint's slack brings in its setup time, its clock and its exceptions.
      const rest = (this.tails[vertex] = fixedTime(period - slack - nominal[vertex]));
      const arrival = this.arrivals[vertex];
      if (arrival) circuit = this.later(circuit, sumOf(arrival, rest), 8 * this.mostTerms);
    }
    if (!circuit) throw new InputError('The design has no timed path, so no delay defect can be seen');
    this.circuit = circuit;
    this.mean = circuit.mean;
    this.sigma = Math.sqrt(varianceOf(circuit));
    for (let edge = graph.from.length - 1; edge >= 0; edge--) {
      const [source, tail] = [graph.from[edge], this.tails[graph.to[edge]]];
      if (tail && this.arrivals[source]) this.tails[source] = this.later(this.tails[source], sumOf(tail, this.delayOf(edge)));
    }
  }

  /** Of the later of the two edges, at a pin that a timed path passes. */
  arrivalAt(pin: number): { mean: number; sigma: number } {
    const time = this.latest(EDGES.map((edge) => this.arrivals[pin * 2 + edge])) ?? fixedTime(0);
    return { mean: time.mean, sigma: Math.sqrt(varianceOf(time)) };
  }

  /** For the paths that pass a pin with one of these edges. */
  gapAt(pin: number, edges = EDGES): Gap {
    const through = this.latest(
      edges.map((edge) => {
        const [arrival, tail] = [this.arrivals[pin * 2 + edge], this.tails[pin * 2 + edge]];
        return arrival && tail && sumOf(arrival, tail);
      }),
    );
    return through ? gapWith(this.mean - through.mean, varianceBetween(this.circuit, through)) : NO_PATH;
  }

  /** Fills in the arrivals, and returns what they are without variation. */
  private arrive(): Float64Array {
    const { design, graph, setup, constraints } = this.timing;
    const { arrivals } = this;
    const nominal = new Float64Array(arrivals.length).fill(-Infinity);
    const launches = new Map(
      graph.launches.map((arc) => [graph.targetOf(arc), graph.delays.arcs[LATE][arc] * constraints.derate[LATE]]),
    );
    for (const { vertex, offset } of setup.starts) {
      if (setup.slack[vertex] === Infinity || offset <= nominal[vertex]) continue;
      nominal[vertex] = offset;
      arrivals[vertex] = { ...this.varied(design.pinCell[vertex >> 1], launches.get(vertex) ?? 0), mean: offset };
    }
    for (let edge = 0; edge < graph.from.length; edge++) {
      const [arrival, target] = [arrivals[graph.from[edge]], graph.to[edge]];
      if (!arrival || setup.slack[target] === Infinity) continue;
      nominal[target] = Math.max(nominal[target], nominal[graph.from[edge]] + this.delays[edge]);
      arrivals[target] = this.later(arrivals[target], sumOf(arrival, this.delayOf(edge)));
    }
    return nominal;
  }

  private delayOf(edge: number): RandomTime {
    if (edge % 4096 === 0) stopIfCancelled(this.monitor);
    const { arc, arcCell } = this.timing.graph;
    return arc[edge] < 0 ? fixedTime(this.delays[edge]) : this.varied(arcCell[arc[edge]], this.delays[edge]);
  }

  private varied(cell: number, mean: number): RandomTime {
    if (!mean) return fixedTime(0);
    const { spatial, own, placement } = this.variation;
    const [region, weight] = [regionOf(placement, cell, 2), (mean * spatial) / Math.sqrt(LEVEL_STARTS.length)];
    return {
      mean,
      variables: [...LEVEL_STARTS.map((start, level) => start + (region >> (4 - 2 * level))), REGIONS + cell],
      weights: [weight, weight, weight, mean * own],
    };
  }

  private later(known: RandomTime | undefined, time: RandomTime, mostTerms = this.mostTerms): RandomTime {
    return known ? laterOf(known, time, this.spare++, mostTerms) : time;
  }

  private latest(times: (RandomTime | undefined)[]): RandomTime | undefined {
    return times.reduce((known, time) => (time ? this.later(known, time, Infinity) : known), undefined);
  }
}
