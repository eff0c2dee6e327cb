import { indices } from '../../base/groups.js';
import { randomWords } from '../../base/random.js';
import type { Detection } from './detection.js';
import { drawSample, estimateOf, summarise } from './sampling.js';

/** The statistical fault coverage of one kind of defect. Shares are in percent, and null where there is no site. */
export interface Coverage<Result> {
  total: number;
  isSampled: boolean;
  coverage: number | null;
  /** Half the width of the 95% interval, in points. */
  margin: number;
  failure: number | null;
  logicShare: number | null;
  /** Of the sites that were evaluated, by index, least detectable first. */
  results: Map<number, Result>;
}

export function coverageOf<Result extends Detection>(
  loads: readonly number[],
  evaluate: (site: number) => Result,
  { sampleAbove, seed }: { sampleAbove: number; seed: number },
  progress: (fraction: number) => void,
): Coverage<Result> {
  const total = loads.length;
  const strata = total > sampleAbove ? drawSample(loads, randomWords(seed)) : [{ size: total, drawn: indices(total) }];
  const chosen = strata.flatMap(({ drawn }) => drawn);
  const evaluated = chosen.map((site, done): [number, Result] => {
    if (done % 256 === 0) progress(done / chosen.length);
    return [site, evaluate(site)];
  });
  const results = new Map(evaluated.sort(([a, first], [b, second]) => first.probability - second.probability || a - b));
  const [coverage, failure, logicShare] = (['probability', 'failure', 'logicShare'] as const).map((key) =>
    total ? estimateOf(strata.map((stratum) => summarise(stratum, (site) => 100 * results.get(site)![key]))) : undefined,
  );
  return {
    total,
    isSampled: chosen.length < total,
    coverage: coverage?.mean ?? null,
    margin: coverage?.margin ?? 0,
    failure: failure?.mean ?? null,
    logicShare: logicShare?.mean ?? null,
    results,
  };
}
