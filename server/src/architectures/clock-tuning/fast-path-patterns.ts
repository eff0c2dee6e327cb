import type { Bit } from '../../base/logic.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { Filler } from '../../atpg/fill.js';
import type { DelaySession } from '../../delay/shared/delay-session.js';
import { PathSearch } from '../../delay/shared/path-search.js';
import type { Pattern } from '../../sim/simulator.js';
import type { Path } from './paths.js';

/** The first clock of the pattern launches a transition along the path. Its end must capture `expected`, the value before it. */
interface FastPathTest {
  pattern: Pattern;
  expected: Bit;
}

const BACKTRACKS = 50;

/** For each path, a pattern that sensitizes exactly it with steady side inputs, if one is found. */
export function fastPathTests(delay: DelaySession, paths: readonly Path[], seed: number): (FastPathTest | undefined)[] {
  const { circuit, session, monitor } = delay;
  const { engine } = session;
  const search = new PathSearch(delay, 'single-path');
  const filler = new Filler(session.model, 'random', seed);
  return paths.map(({ route = [] }, index) => {
    stopIfCancelled(monitor);
    monitor.progress(index / paths.length, 'Making patterns for fast paths');
    const vertices = new Set(route);
    const avoids = (step: number): boolean => {
      const pin = circuit.edgePin[step >> 2];
      return pin >= 0 && !vertices.has(pin * 2 + ((step >> 1) & 1));
    };
    engine.clearCube();
    let found: Parameters<PathSearch['commit']>[0] | undefined;
    const query = { least: -Infinity, most: Infinity, prefer: 'shortest', backtracks: BACKTRACKS, avoids } as const;
    search.search(route[0], query, (path) => !!(found = path));
    if (!found || !search.commit(found)) return undefined;
    filler.load(engine, engine.cube());
    engine.simulate();
    // A path that ends with a fall starts from 1.
    return { pattern: engine.patternAt(0), expected: found.steps[found.steps.length - 1] & 1 ? 1 : 0 };
  });
}
