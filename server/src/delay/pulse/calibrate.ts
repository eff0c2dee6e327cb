import { cached } from '../../base/groups.js';
import { randomNormals } from '../../base/random.js';
import type { TimedCircuit } from '../shared/circuit.js';
import type { Path } from '../shared/path-search.js';
import { innerSteps, launchOf, pulseResponse, stagesOf, type Stage } from '../shared/stages.js';
import { RESOLUTION, type Pulse } from './detection.js';

export interface CalibrationOptions {
  instances: number;
  sigma: number;
  margin: number;
  /** What the generators and the sensors can be set to, in ns and ascending. Any whole picosecond, if there are none. */
  widths: number[];
  thresholds: number[];
}

/** A path as a pulse meets it. Stage 0 is the generator, which has no delay unless a defect gives it some. */
export interface PulsePath {
  path: Path;
  stages: Stage[];
  /** By stage: the node that it drives, and the direction of the leading edge there. */
  nodes: number[];
  directions: number[];
}

/** A delay is never scaled below this, however wide the spread. */
const LEAST_SCALE = 0.05;
/** Half a percent of a normal distribution lies further above its mean. */
const DEVIATIONS = 2.576;

export function pulsePathOf(circuit: TimedCircuit, path: Path): PulsePath {
  const steps = innerSteps(circuit, path);
  const last = path.steps[path.steps.length - 1];
  return {
    path,
    stages: [{ delays: [0, 0], inverts: 0 }, ...stagesOf(circuit, path)],
    nodes: [launchOf(circuit, path), ...steps.map((step) => circuit.edgeGate[step >> 2])],
    directions: [...steps, last].map((step) => (step >> 1) & 1),
  };
}

/** Defect-free chips, in each of which every gate's delays are scaled by a factor of its own. */
export class Instances {
  private readonly factors = new Map<number, Float32Array>();

  constructor(
    private readonly options: Pick<CalibrationOptions, 'instances' | 'sigma'>,
    private readonly seed: number,
  ) {}

  /** Calls `visit` for each chip, with the factors of some nodes. The array is reused. */
  forEach(nodes: number[], visit: (scales: Float64Array) => void): void {
    const factors = nodes.map((node) => cached(this.factors, node, () => this.draw(node)));
    const scales = new Float64Array(nodes.length);
    for (let instance = 0; instance < this.options.instances; instance++) {
      for (let index = 0; index < nodes.length; index++) scales[index] = factors[index][instance];
      visit(scales);
    }
  }

  /** Each gate has a stream of its own, so its factors do not depend on the order in which paths are tried. */
  private draw(node: number): Float32Array {
    const next = randomNormals((Math.imul(this.seed, 0x2545f491) + node * 8) | 0);
    return Float32Array.from({ length: this.options.instances }, () => Math.max(LEAST_SCALE, 1 + this.options.sigma * next()));
  }
}

/** The narrowest pulse and the highest threshold that every instance passes with the margin. Undefined if there are none. */
export function calibrate(
  route: PulsePath,
  instances: Instances,
  { sigma, margin, widths, thresholds }: CalibrationOptions,
): Pulse | undefined {
  const { stages, nodes } = route;
  const [direction] = route.directions;
  const tail = tailOf(route, sigma);
  let [needed, leastGrowth] = [0, Infinity];
  instances.forEach(nodes, (scales) => {
    const { leastWidth, growth } = pulseResponse(stages, direction, scales);
    needed = Math.max(needed, leastWidth);
    leastGrowth = Math.min(leastGrowth, growth);
  });
  const least = Math.max(needed * (1 + margin), tail.leastWidth) - 1e-9;
  const width = widths.length ? widths.find((each) => each >= least) : Math.ceil(least / RESOLUTION) * RESOLUTION;
  if (!width) return undefined;
  const most = Math.min((width + leastGrowth) / (1 + margin), width + tail.growth) + 1e-9;
  const threshold = thresholds.length ? thresholds.findLast((each) => each <= most) : Math.floor(most / RESOLUTION) * RESOLUTION;
  return threshold ? { direction, width, threshold } : undefined;
}

/**
 * A hundred instances can all be lucky, and among a thousand tests some will be. What a gate needs and how the pulse grows are
 * sums of normal delays, so their tails are known, and the limits are also kept outside those.
 */
function tailOf({ stages, directions }: PulsePath, sigma: number): { leastWidth: number; growth: number } {
  let [leastWidth, growth, squares] = [0, 0, 0];
  stages.forEach(({ delays }, index) => {
    const [leading, trailing] = [delays[directions[index]], delays[directions[index] ^ 1]];
    leastWidth = Math.max(leastWidth, leading - growth + DEVIATIONS * sigma * Math.sqrt(squares + leading ** 2));
    growth += trailing - leading;
    squares += (trailing - leading) ** 2;
  });
  return { leastWidth, growth: growth - DEVIATIONS * sigma * Math.sqrt(squares) };
}

/** How much longer than nominal the path is in one instance, for the pulse's leading edge. */
export function excessDelay({ stages, directions }: PulsePath, scales: Float64Array): number {
  return stages.reduce((sum, { delays }, index) => sum + (scales[index] - 1) * delays[directions[index]], 0);
}

/** The baseline: the shortest clock for the same path at which no instance fails if the clock comes early by the margin. */
export function shortenedClock(route: PulsePath, instances: Instances, margin: number): number {
  let worst = -Infinity;
  instances.forEach(route.nodes, (scales) => (worst = Math.max(worst, excessDelay(route, scales))));
  return (route.path.length + worst) / (1 - margin);
}
