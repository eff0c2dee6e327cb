import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { statsOf } from './files.js';

const FOLDER = join(__dirname, '..', 'docs');
let pages: Map<string, string> | undefined;

/** The page of the manual, which is installed beside `dist`, that is named after a rule or hint or has a section for it. */
export function pageAbout(rule: string): string {
  return join(FOLDER, (pages ??= indexPages()).get(rule) ?? 'rules.md');
}

function indexPages(): Map<string, string> {
  if (!statsOf(join(FOLDER, 'methods'))) return new Map();
  const names = [...readdirSync(join(FOLDER, 'methods')).map((name) => `methods/${name}`), 'timing.md', 'rules.md'];
  return new Map(
    names.flatMap((name) => {
      const headings = readFileSync(join(FOLDER, name), 'utf8').match(/(?<=^#{2,3} )[a-z\d-]+$/gm) ?? [];
      return [name.replace(/^.*\/|\.md$/g, ''), ...headings].map((topic): [string, string] => [topic, name]);
    }),
  );
}
