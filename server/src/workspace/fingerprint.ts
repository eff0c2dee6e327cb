import { createHash } from 'node:crypto';
import { InputError } from '../formats/source.js';
import type { Project } from '../jobs/analysis.js';

const hashes = new WeakMap<object, string>();

/** Changes whenever anything that was read for a design does. A result is stale if it was made under another. */
export function fingerprintOf({ sources, models, library, configuration, sdf, sdc }: Project): string {
  const timingFiles = [sdf, sdc].flatMap((read) => {
    try {
      return read?.() ?? [];
    } catch (error) {
      if (error instanceof InputError) return [];
      throw error;
    }
  });
  const texts = [
    ...[...sources, ...models].map(({ source }) => source),
    ...library.files.map(({ file }) => file),
    ...(configuration ? [configuration] : []),
    ...timingFiles,
  ];
  for (const each of texts) if (!hashes.has(each)) hashes.set(each, hashOf(each.text));
  return hashOf(texts.map((each) => hashes.get(each)).join());
}

export function hashOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}
