// The schema of scanlens.json. Loading zod takes a tenth of a small run, so this module is imported only when there is such a file.
import * as z from 'zod';
import { STRUCTURES } from '../architectures/index.js';
import { parseJson, spanOfValue } from '../formats/json.js';
import { InputError, type Problem, type SourceFile } from '../formats/source.js';
import { RULES } from '../rules/index.js';
import { SEVERITIES } from '../rules/rule.js';

const names = (description: string): z.ZodOptional<z.ZodArray<z.ZodString>> =>
  z.array(z.string()).describe(description).optional();
const bit = z.literal([0, 1]);
const ruleId = z.enum([...RULES, ...STRUCTURES.flatMap(({ rules }) => rules)].map(({ id }) => id));
/** A port may be given by its name alone where the default level suits. */
const ports = <Shape extends z.ZodType<{ port: string }>>(shape: Shape): z.ZodArray<z.ZodUnion<[z.ZodString, Shape]>> =>
  z.array(z.union([z.string(), shape]));

const SCHEMA = z.object({
  $schema: z.string().optional(),
  version: z.literal(1, 'This file is for a later release of ScanLens').describe('The version of this format.').optional(),
  sources: names('Netlists and .f file lists, relative to this file. Without it, each netlist is a design of its own.'),
  top: z.string().describe('The top module.').optional(),
  libraries: names('Liberty files, or Verilog files of cell models. $NAME is an environment variable.'),
  sdf: z.string().describe('An SDF file of delays. Without it they are estimated from the libraries.').optional(),
  sdc: z.string().describe('An SDC file of clocks and other timing constraints.').optional(),
  includeDirectories: names('Where `include looks.'),
  defines: z.record(z.string(), z.string()).describe('Verilog macros.').optional(),
  blackBoxes: names('Cells and modules to treat as black boxes. * matches anything.'),
  constants: z
    .record(z.string(), z.literal([0, 1, 'x']))
    .describe('Ports, or internal test-mode nets, that are held for the whole test. "x" leaves a port free.')
    .optional(),
  clocks: ports(z.strictObject({ port: z.string(), off: bit.optional() }))
    .describe('The test clocks, each with its level between pulses (default 0).')
    .optional(),
  resets: z
    .array(z.strictObject({ port: z.string(), active: bit }))
    .describe('The asynchronous resets.')
    .optional(),
  scanEnables: ports(z.strictObject({ port: z.string(), active: bit.optional() }))
    .describe('The scan enables, each with the level that shifts (default 1).')
    .optional(),
  chains: z
    .array(z.strictObject({ scanIn: z.string(), scanOut: z.string() }))
    .describe('The ports of each scan chain.')
    .optional(),
  exclude: names('Flip-flops that are not meant for scan. * matches anything.'),
  pipelineStages: names('Flip-flops that only delay the scan enable.'),
  maskedOutputs: names('Outputs that the tester does not measure.'),
  balancedClocks: z.array(z.array(z.string())).describe('Groups of clocks that can safely be pulsed together.').optional(),
  pulseClocks: z.enum(['together', 'one-at-a-time']).describe('Whether a capture cycle may pulse several clocks.').optional(),
  maxChainLength: z.int().positive().describe('The most cells that a chain should have.').optional(),
  latchProfile: z
    .enum(['lssd', 'msrl', 'none'])
    .describe('The level-sensitive scan rules that a design of latches must meet. Without it they are inferred from the cells.')
    .optional(),
  rules: z
    .partialRecord(ruleId, z.enum([...SEVERITIES, 'off']))
    .describe('The severity of rules.')
    .optional(),
  waivers: z
    .array(
      z.strictObject({
        rule: ruleId,
        at: z.string().describe('An instance, pin, net, port or cell type. * matches anything.'),
        reason: z.string().trim().min(1, 'A waiver needs a reason'),
      }),
    )
    .describe('Findings that are accepted.')
    .optional(),
  maxFindings: z.int().positive().describe('How many findings of one rule are shown (default 100).').optional(),
});

export type Configuration = z.infer<typeof SCHEMA>;

/** Throws an `InputError` at the first wrong value. An unknown key is only a warning, since a later release may know it. */
export function readConfiguration(file: SourceFile): { configuration: Configuration; warnings: Problem[] } {
  const json = parseJson(file);
  const { data, error } = SCHEMA.safeParse(json);
  if (!data) {
    const [{ path, message }] = error.issues;
    throw new InputError(path.length ? `${path.map(String).join('.')}: ${message}` : message, spanOfValue(file, path));
  }
  const unknown = Object.keys(json as object).filter((key) => !Object.hasOwn(SCHEMA.shape, key));
  return {
    configuration: data,
    warnings: unknown
      .slice(0, 20)
      .map((key) => ({ at: spanOfValue(file, [key]), message: `"${key}" is not a setting, and is ignored` })),
  };
}

export function configurationSchema(): object {
  return { ...z.toJSONSchema(SCHEMA, { target: 'draft-7' }), allowComments: true, allowTrailingCommas: true };
}
