import { dirname, join } from 'node:path';
import { statsOf } from '../workspace/files.js';
import { CONFIGURATION_NAME } from '../workspace/plan.js';
import type { OpenDesign } from './designs.js';

const INTERVAL = 1000;

/**
 * Notices changes on disk to the files that the open designs read, and new configuration files above them. It polls,
 * because libraries usually lie outside the workspace and on network drives, where change events do not come.
 */
export class InputWatcher {
  private stamps = new Map<string, string>();

  constructor(private readonly onChange: (path: string) => void) {
    setInterval(() => [...this.stamps.keys()].forEach((path) => this.check(path)), INTERVAL).unref();
  }

  watch(designs: OpenDesign[]): void {
    const paths = new Set(designs.flatMap(({ summary }) => summary?.inputs ?? []));
    for (const { anchor } of designs) {
      for (let folder = dirname(anchor); folder !== dirname(folder); folder = dirname(folder))
        paths.add(join(folder, CONFIGURATION_NAME));
    }
    this.stamps = new Map([...paths].map((path) => [path, this.stamps.get(path) ?? stampOf(path)]));
  }

  /** Looks at one file now, if it is watched. */
  check(path: string): void {
    const stamp = this.stamps.has(path) ? stampOf(path) : undefined;
    if (stamp === undefined || stamp === this.stamps.get(path)) return;
    this.stamps.set(path, stamp);
    this.onChange(path);
  }
}

function stampOf(path: string): string {
  const stats = statsOf(path);
  return stats ? `${stats.mtimeMs} ${stats.ctimeMs} ${stats.size}` : '';
}
