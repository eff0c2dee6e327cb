import { InputError, SourceFile } from '../formats/source.js';
import { benchToVerilog } from '../netlist/bench-to-verilog.js';
import { applyEdits, composeEdits, countEdits, type FileEdits } from '../netlist/edit/text-edits.js';
import { stateName } from '../netlist/source-map.js';
import { TestLogic } from '../scan/test-logic.js';
import type { Analysis } from './analysis.js';
import type { JobContext, JobResult } from './job.js';

export const NETLIST_OUTPUTS = { '.v': 'the edited netlist', '.vg': 'the same', '.gv': 'the same', '.sv': 'the same' };

/** A netlist that is edited in steps. Each step sees the design that the last one left, and all add up to one set of edits. */
export class Revision {
  analysis: Analysis;
  /** For a `.bench` design: the names that its flip-flops have in the Verilog that it was turned into. */
  readonly renamed = new Map<string, string>();
  private readonly edits: FileEdits = new Map();
  /** By path: each edited file as it was at first, and as it is now. */
  private readonly originals = new Map<string, SourceFile>();
  private readonly current = new Map<string, SourceFile>();
  private readonly isConverted: boolean;

  constructor(private readonly context: Pick<JobContext, 'analysis' | 'reload'>) {
    const { design } = context.analysis.whole();
    const { unit } = design.scopes[0].template;
    this.analysis = context.analysis;
    this.isConverted = unit.format === 'bench';
    if (!this.isConverted) return;
    const { text, instanceNames } = benchToVerilog(design);
    instanceNames.forEach((name, state) => this.renamed.set(stateName(design, state), name));
    const file = new SourceFile(`${unit.source.file.path}.v`, text);
    this.current.set(file.path, file);
    this.analysis = context.reload([file], { asSources: true });
  }

  /** Runs one step, and reads the netlist again if it changed anything. If the step throws, nothing is changed. */
  apply<Result>(step: (logic: TestLogic) => Result): Result {
    const logic = new TestLogic(this.analysis.whole(), this.analysis.project.library);
    const result = step(logic);
    const edits = logic.editor.edits();
    for (const [file, list] of edits) {
      const original = this.originals.get(file.path) ?? file;
      this.originals.set(file.path, original);
      this.edits.set(original, composeEdits(this.edits.get(original) ?? [], file.text, list));
      this.current.set(file.path, new SourceFile(file.path, applyEdits(file.text, list), file.encoding));
    }
    if (!edits.size) return result;
    this.analysis = this.context.reload([...this.current.values()], { asSources: this.isConverted });
    if (this.analysis.hasSyntaxErrors)
      throw new InputError('The edit would not read back, so nothing was changed. Please report this netlist');
    return result;
  }

  /** A revision that starts where this one is, for a step that may be thrown away. */
  fork(): Revision {
    const { edits, originals, current } = this;
    const maps = { edits: new Map(edits), originals: new Map(originals), current: new Map(current) };
    return Object.assign(Object.create(Revision.prototype) as Revision, this, maps);
  }

  get editCount(): number {
    return countEdits(this.edits);
  }

  change(): JobResult['change'] {
    return {
      edits: this.isConverted ? undefined : this.edits,
      sources: this.analysis.project.sources.map(({ source }) => source.file),
    };
  }
}
