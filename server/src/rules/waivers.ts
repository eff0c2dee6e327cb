import type { SourceFile, Span } from '../formats/source.js';
import { nameMatcher } from '../netlist/elaborate/elaborate.js';

export interface Waiver {
  rule: string;
  /** An instance, pin, net or port, in which `*` matches anything. */
  at: string;
  reason: string;
}

interface CommentWaiver {
  rules: string[];
  reason: string;
  /** The comment's own line or, if nothing else is on that, the statement after it. */
  start: number;
  end: number;
}

/** Finds the reason, if there is one, for which the user has accepted a finding. */
export class Waivers {
  private readonly comments = new Map<SourceFile, CommentWaiver[]>();
  private readonly configured: (Waiver & { matches: (name: string) => boolean })[];

  constructor(configured: readonly Waiver[] = []) {
    this.configured = configured.map((waiver) => ({ ...waiver, matches: nameMatcher([waiver.at]) }));
  }

  /** `names` gives what the finding is about, and is only called if a waiver could apply. */
  reasonFor(rule: string, { file, start }: Span, names: () => string[]): string | undefined {
    if (!this.comments.has(file)) this.comments.set(file, commentWaiversIn(file.text));
    return (
      this.comments.get(file)?.find((waiver) => waiver.start <= start && start <= waiver.end && waiver.rules.includes(rule))
        ?.reason ?? this.configured.find((waiver) => waiver.rule === rule && names().some(waiver.matches))?.reason
    );
  }
}

/** Reads `// scanlens waive rule-id, other-id: the reason`. One without a reason waives nothing. */
function commentWaiversIn(text: string): CommentWaiver[] {
  if (!text.includes('scanlens waive')) return [];
  return [...text.matchAll(/(\/\/|\/\*|#)[ \t]*scanlens waive ([\w, -]{1,200}):[ \t]*([^\r\n]*)/g)].flatMap(
    ({ 0: whole, 1: opener, 2: rules, 3: rest, index }) => {
      const reason = rest.replace(/\*\/.*/, '').trim();
      const before = /[^\r\n]*$/.exec(text.slice(Math.max(0, index - 1000), index))?.[0] ?? '';
      const end = index + whole.length;
      const statement = opener === '#' ? /^(?:\s*#[^\r\n]*)*\s*[^\r\n]*/ : /^(?:\s*\/\/[^\r\n]*)*[^;]*/;
      const after = before.trim() ? 0 : (statement.exec(text.slice(end, end + 20_000))?.[0].length ?? 0);
      return reason ? { rules: rules.split(/[, ]+/), reason, start: index - before.length, end: end + after } : [];
    },
  );
}
