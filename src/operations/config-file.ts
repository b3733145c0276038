// The config as its text, for the dashboard's editor. `${VAR}` stays as it is written.
import * as z from 'zod';
import { editTextFile } from '../base/edit-file.ts';
import { LIMITS, megabytes } from '../base/limits.ts';
import { type Paths, shortHash } from '../base/paths.ts';
import { readTextFile } from '../base/text-file.ts';
import { checkConfig } from '../config/check.ts';
import type { Finding } from '../config/document.ts';
import { STARTER_CONFIG } from '../config/edit.ts';
import { readVariables } from '../config/load.ts';
import { defineOperation, FOR_DASHBOARD } from './define.ts';

export interface Findings {
  faults: Finding[];
  warnings: Finding[];
}

const text = z
  .string()
  .refine((given) => Buffer.byteLength(given) <= LIMITS.configBytes, `the limit is ${megabytes(LIMITS.configBytes)}`)
  .transform((given) => given.replace(/\r\n?/g, '\n'));

const versionOf = (content: string | undefined): string => (content === undefined ? 'none' : shortHash(content));

function findingsIn(content: string, paths: Paths): Findings {
  const { faults, warnings } = checkConfig(content, readVariables(paths));
  return { faults, warnings };
}

export const readConfigText = defineOperation({
  ...FOR_DASHBOARD,
  name: 'read_config',
  description: 'The text of the config, and a mark that changes with it.',
  input: {},
  run(_input, { paths }) {
    const content = readTextFile(paths.config, LIMITS.configBytes)?.text;
    return { path: paths.config, text: content ?? STARTER_CONFIG, version: versionOf(content) };
  },
});

export const checkConfigText = defineOperation({
  ...FOR_DASHBOARD,
  name: 'check_config',
  description: 'The faults and warnings of a text.',
  keepsEmpty: ['text'],
  input: { text },
  run: (input, { paths }): Findings => findingsIn(input.text, paths),
});

export const writeConfigText = defineOperation({
  ...FOR_DASHBOARD,
  name: 'write_config',
  description: 'Save a valid text and apply it, unless the file is no longer the version that it was made from.',
  effect: 'changes',
  keepsEmpty: ['text'],
  input: { text, version: z.string() },
  async run(
    input,
    { paths, config },
  ): Promise<Findings & { outcome: 'saved' | 'invalid' | 'conflict'; version: string }> {
    const findings = findingsIn(input.text, paths);
    if (findings.faults.length > 0) return { ...findings, outcome: 'invalid', version: input.version };
    let found = '';
    await editTextFile(paths.config, LIMITS.configBytes, (current) => {
      found = versionOf(current);
      return found === input.version ? input.text : undefined;
    });
    if (found !== input.version) return { ...findings, outcome: 'conflict', version: found };
    config.reload();
    return { ...findings, outcome: 'saved', version: versionOf(input.text) };
  },
});
