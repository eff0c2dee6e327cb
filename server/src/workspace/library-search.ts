import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { indexLiberty } from '../formats/liberty/parse.js';
import { InputError } from '../formats/source.js';
import { Files, statsOf } from './files.js';

export interface LibraryOffer {
  path: string;
  /** The missing cells that it defines. */
  defines: string[];
}

const [MOST_ENTRIES, MOST_LIBRARIES] = [50_000, 100];

/** The Liberty files below some folders and below `PDK_ROOT` that define missing cells, those with the most first. */
export function findLibraries(folders: string[], missing: string[]): LibraryOffer[] {
  const paths = new Set([...folders, process.env.PDK_ROOT ?? ''].filter(Boolean).flatMap(libertyFilesBelow));
  // A PDK has many corners of each library. The typical ones are read first, in case there are too many.
  const isTypical = (path: string): number => Number(/typ|[_.]tt[_.\d]/i.test(path));
  const offers = [...paths]
    .sort((a, b) => isTypical(b) - isTypical(a))
    .slice(0, MOST_LIBRARIES)
    .flatMap((path) => {
      try {
        const file = new Files().read(path);
        const cells = missing.some((name) => file.text.includes(name)) ? indexLiberty(file).cells : undefined;
        return { path, defines: missing.filter((name) => cells?.has(name)) };
      } catch (error) {
        if (error instanceof InputError) return [];
        throw error;
      }
    });
  return offers.filter(({ defines }) => defines.length).sort((a, b) => b.defines.length - a.defines.length);
}

/** Breadth first, so that the bound on entries leaves out the deepest folders. */
function libertyFilesBelow(root: string): string[] {
  const found: string[] = [];
  const folders = [root];
  const seen = new Set<string>();
  let entries = 0;
  for (const folder of folders) {
    const stats = statsOf(folder);
    // A PDK is usually reached through links, so they are followed, and a loop of them is caught here.
    if (!stats?.isDirectory() || entries > MOST_ENTRIES || seen.size === seen.add(`${stats.dev} ${stats.ino}`).size) continue;
    for (const entry of entriesOf(folder)) {
      entries++;
      if (/\.lib(erty)?(\.gz)?$/i.test(entry.name) && !entry.isDirectory()) found.push(join(folder, entry.name));
      else if (!entry.isFile() && !/^\.|^node_modules$/.test(entry.name)) folders.push(join(folder, entry.name));
    }
  }
  return found;
}

function entriesOf(folder: string): { name: string; isFile(): boolean; isDirectory(): boolean }[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    // A folder that may not be read just has no library to offer.
    return [];
  }
}
