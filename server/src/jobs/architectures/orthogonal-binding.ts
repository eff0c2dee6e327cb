import { bindRegisters, registerName } from '../../architectures/orthogonal/binding.js';
import { readFlowGraph } from '../../architectures/orthogonal/flow-graph.js';
import { listOf, plural } from '../../base/text.js';
import { InputError } from '../../formats/source.js';
import type { JobContext, JobResult } from '../job.js';
import { report } from '../report.js';
import { Revision } from '../revision.js';

/** The binding of a data-flow graph. It has no part in any netlist. */
export function bindingResult(context: JobContext, path: string): JobResult {
  const { readFile, monitor, wanted } = context;
  if (wanted.includes('.tb.v')) throw new InputError('A binding has no testbench. It can be written as .json');
  monitor.progress(0.01, 'Binding registers');
  const binding = bindRegisters(readFlowGraph(readFile(path)), monitor);
  const { registers, paths, leftover, isComplete } = binding;
  const notes = [
    ...(leftover.length
      ? [`No path was found through ${listOf(leftover.map(registerName))}, which would need an ordinary chain.`]
      : []),
    ...(isComplete ? [] : ['The search was cut short, so a better binding may exist.']),
  ];
  return {
    change: new Revision(context).change(),
    data: { ...binding, notes },
    write: () => [`${JSON.stringify({ version: 1, ...binding }, undefined, 1)}\n`],
    report: report({
      title: 'Register binding for orthogonal scan',
      subtitle: plural(registers.length, 'register'),
      figures: [
        {
          label: 'Registers on scan paths',
          value: `${registers.length - leftover.length} of ${registers.length}`,
          isHeadline: true,
        },
        { label: 'Conflicts added', value: String(binding.addedConflicts) },
      ],
      tables: [
        {
          title: 'Registers',
          columns: ['Register', 'Variables'],
          rows: registers.map((names, register) => ({ cells: [registerName(register), names.join(', ')] })),
        },
        {
          title: 'Scan paths',
          columns: ['Path', 'Muxes passed'],
          rows: paths.map(({ stops, muxes }) => ({ cells: [stops.map(({ name }) => name).join(' → '), muxes] })),
        },
      ],
      notes,
    }),
  };
}
