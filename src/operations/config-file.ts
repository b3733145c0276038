// The operations that read, check and save the config file's text, for the dashboard's editor. `${VAR}` is not
// expanded.
import * as z from 'zod';
import { editTextFile } from '../base/edit-file.ts';
import { formatMegabytes, LIMITS } from '../base/limits.ts';
import { type Paths, shortHash } from '../base/paths.ts';
import { readTextFile } from '../base/text-file.ts';
import { checkConfig } from '../config/check.ts';
import type { Finding } from '../config/document.ts';
import { STARTER_CONFIG } from '../config/edit.ts';
import { readVariables } from '../config/load.ts';
import { defineOperation, FOR_DASHBOARD } from './define.ts';

export interface Findings {
  /** The errors, which prevent saving. */
  faults: Finding[];
  warnings: Finding[];
}

const configText = z
  .string()
  .refine(
    (value) => Buffer.byteLength(value) <= LIMITS.configBytes,
    `the limit is ${formatMegabytes(LIMITS.configBytes)}`,
  )
  .transform((value) => value.replace(/\r\n?/g, '\n'));

const versionOf = (content: string | undefined): string => (content === undefined ? 'none' : shortHash(content));

function validateConfigText(content: string, paths: Paths): Findings {
  const { faults, warnings } = checkConfig(content, readVariables(paths));
  return { faults, warnings };
}

export const readConfigText = defineOperation({
  ...FOR_DASHBOARD,
  name: 'read_config',
  description: 'The text of the config, and a version that changes with it.',
  input: {},
  run(_input, { paths }) {
    const content = readTextFile(paths.config, LIMITS.configBytes)?.text;
    return { path: paths.config, text: content ?? STARTER_CONFIG, version: versionOf(content) };
  },
});

export const checkConfigText = defineOperation({
  ...FOR_DASHBOARD,
  name: 'check_config',
  description: 'The errors and warnings in a config text.',
  allowsEmpty: ['text'],
  input: { text: configText },
  run: (input, { paths }): Findings => validateConfigText(input.text, paths),
});

export const writeConfigText = defineOperation({
  ...FOR_DASHBOARD,
  name: 'write_config',
  description: 'Save a valid text and apply it, unless the file has changed since the given version.',
  effect: 'changes',
  allowsEmpty: ['text'],
  input: { text: configText, version: z.string() },
  async run(
    input,
    { paths, config },
  ): Promise<Findings & { outcome: 'saved' | 'invalid' | 'conflict'; version: string }> {
    const findings = validateConfigText(input.text, paths);
    if (findings.faults.length > 0) return { ...findings, outcome: 'invalid', version: input.version };
    let currentVersion = '';
    await editTextFile(paths.config, LIMITS.configBytes, (current) => {
      currentVersion = versionOf(current);
      return currentVersion === input.version ? input.text : undefined;
    });
    if (currentVersion !== input.version) return { ...findings, outcome: 'conflict', version: currentVersion };
    config.reload();
    return { ...findings, outcome: 'saved', version: versionOf(input.text) };
  },
});
