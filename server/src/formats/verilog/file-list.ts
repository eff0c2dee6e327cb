import { InputError, type SourceFile, type Span } from '../source.js';

type Environment = Record<string, string | undefined>;

export interface FileListEntry {
  /** `model` is a `-v` library of cell models, `models` a `-y` folder of them, and `list` another file list. */
  kind: 'source' | 'model' | 'models' | 'list' | 'includeDirectory' | 'define';
  value: string;
  at: Span;
}

const FLAGS = new Map<string, FileListEntry['kind']>([
  ['-f', 'list'],
  ['-F', 'list'],
  ['-v', 'model'],
  ['-y', 'models'],
  ['-I', 'includeDirectory'],
  ['-D', 'define'],
]);

/** Reads a simulator's `.f` file. Options that do not say what to read are skipped. Throws an `InputError` at a mistake. */
export function parseFileList(file: SourceFile, environment: Environment): FileListEntry[] {
  const entries: FileListEntry[] = [];
  let flag: FileListEntry | undefined;
  for (const { 0: raw, index } of file.text.matchAll(/(?:\/\/|#)[^\r\n]*|\/\*[^]*?(?:\*\/|$)|"[^"\r\n]*"|\S+/g)) {
    if (/^(\/[/*]|#)/.test(raw)) continue;
    const at = file.span(index, index + raw.length);
    const word = expandVariables(raw.replace(/^"(.*)"$/, '$1'), environment, at);
    const kind = FLAGS.get(word.slice(0, 2));
    const plus = /^\+(incdir|define)\+/.exec(word);
    if (flag) entries.push({ kind: flag.kind, value: word, at });
    else if (kind && word.length === 2) {
      flag = { kind, value: word, at };
      continue;
    } else if (kind === 'includeDirectory' || kind === 'define') entries.push({ kind, value: word.slice(2), at });
    else if (plus) {
      for (const value of word.slice(plus[0].length).split('+').filter(Boolean)) {
        entries.push({ kind: plus[1] === 'incdir' ? 'includeDirectory' : 'define', value, at });
      }
    } else if (!/^[+-]/.test(word)) entries.push({ kind: 'source', value: word, at });
    flag = undefined;
  }
  if (flag) throw new InputError(`${flag.value} needs a value`, flag.at);
  return entries;
}

/** Replaces `$NAME`, `${NAME}` and `$(NAME)`. */
export function expandVariables(text: string, environment: Environment, at: Span | undefined): string {
  return text.replace(/\$(?:\{\w+\}|\(\w+\)|\w+)/g, (reference) => {
    const name = reference.replace(/\W/g, '');
    const value = Object.hasOwn(environment, name) ? environment[name] : undefined;
    if (value === undefined) throw new InputError(`The environment variable ${name} is not set`, at);
    return value;
  });
}
