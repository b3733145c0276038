// Writes the reference pages from the code. With --check it writes nothing, and fails when a page is out of date.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import type * as z from 'zod';
import { ERROR_CODES } from '../src/base/errors.ts';
import { buildProgram } from '../src/cli/program.ts';
import { RETIRED_KEYS } from '../src/config/schema.ts';
import { matchesKey, shapeAt } from '../src/config/shape.ts';
import { toMcpTool } from '../src/mcp/tools.ts';
import type { Operation } from '../src/operations/define.ts';
import { OPERATIONS } from '../src/operations/table.ts';

const code = (text: string): string => `\`${text}\``;

function table(header: string[], rows: string[][]): string {
  const line = (cells: string[]): string => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return rows.length === 0 ? '' : [header, header.map(() => '---'), ...rows].map(line).join('\n');
}

const page = (title: string, ...parts: string[]): string =>
  `${[`# ${title}`, '<!-- Generated from the code by `npm run docs`. -->', ...parts].filter(Boolean).join('\n\n')}\n`;

function toolSection(operation: Operation): string[] {
  const { properties = {}, required = [] } = toMcpTool(operation).inputSchema;
  const rows = Object.entries(properties as Record<string, z.core.JSONSchema.JSONSchema>)
    .filter(([name]) => name !== 'fromTeam')
    .map(([name, { type, enum: choices, description = '' }]) => [
      code(name) + (required.includes(name) ? ' (required)' : ''),
      choices?.join(', ') ?? String(type),
      description,
    ]);
  return [
    `### ${code(operation.name)}`,
    operation.description + (operation.callers.includes('delegated') ? ' A delegated agent has it too.' : ''),
    table(['Argument', 'Type', 'Meaning'], rows),
  ];
}

function toolsPage(): string {
  const aliases = OPERATIONS.filter(({ aliasOf }) => aliasOf);
  return page(
    'MCP tools',
    'Every tool also takes `fromTeam`. [Using Iris](guide.md) explains that, and the replies.',
    '## Tools',
    ...OPERATIONS.filter(({ aliasOf, hidden }) => !aliasOf && !hidden).flatMap(toolSection),
    '## Aliases',
    'The names of Iris MCP 0.3. They can always be called, and are listed when `settings.toolset` is `full`.',
    table(
      ['Name', 'Arguments', 'Does'],
      aliases.map(({ name, input, description }) => [code(name), Object.keys(input).map(code).join(', '), description]),
    ),
    '## Error codes',
    table(
      ['Code', 'Meaning'],
      Object.entries(ERROR_CODES).map(([name, meaning]) => [code(name), meaning]),
    ),
  );
}

function formatDefault(value: unknown): string {
  if (Array.isArray(value)) return value.join(', ');
  return typeof value === 'string' ? value : '';
}

/** The table rows for the key at `path` and all keys under it. A row's name leaves out the first `depth` parts of its path. */
function keyRows(path: string[], depth: number): string[][] {
  const { keys, entrySchema, kind = '', defaultValue, required, description = '' } = shapeAt(path) ?? {};
  const isUnder = (patterns: string[]): boolean =>
    patterns.some((pattern) => matchesKey(pattern, path.slice(0, pattern.split('.').length)));
  if (keys) return Object.keys(keys).flatMap((key) => keyRows([...path, key], depth));
  if (entrySchema && !kind) return keyRows([...path, '*'], depth + 1);
  const status = isUnder(RETIRED_KEYS) ? '*No effect.* ' : '';
  const shown = formatDefault(defaultValue);
  return [
    [
      code(path.slice(depth).join('.')),
      kind,
      required ? 'required' : shown && code(shown),
      (status + description).trim(),
    ],
  ];
}

function configKeysPage(): string {
  const sections = Object.keys(shapeAt([])?.keys ?? {}).flatMap((name) => {
    const { entrySchema, isList } = shapeAt([name]) ?? {};
    let heading = name;
    if (isList) {
      heading += '[]';
    } else if (entrySchema) {
      heading += '.<name>';
    }
    return [`## ${code(heading)}`, table(['Key', 'Value', 'Default', 'Meaning'], keyRows([name], 1))];
  });
  return page(
    'Configuration keys',
    '[Configuration](configuration.md) explains the file. A key with *no effect* is one of Iris MCP 0.3, which `iris config validate` points out.',
    ...sections,
  );
}

function commandSections(command: Command): string[] {
  if (command.commands.length > 0) return command.commands.flatMap(commandSections);
  const help = command.createHelp();
  const rows = [
    ...command.registeredArguments.map((argument) => [code(argument.name()), help.argumentDescription(argument)]),
    ...command.options
      .filter(({ long }) => long !== '--json')
      .map((option) => [code(option.flags), help.optionDescription(option)]),
  ];
  const usage = help.commandUsage(command).replace(' [options]', '');
  return [
    `## ${code(usage)}`,
    command.description(),
    table(
      ['Argument', 'Meaning'],
      rows.filter(([, meaning]) => meaning),
    ),
  ];
}

const PAGES = {
  'tools.md': toolsPage(),
  'config-keys.md': configKeysPage(),
  'commands.md': page(
    'Commands',
    'Data goes to stdout and progress to stderr. A command that prints data takes `--json`. The exit code is 1 for a failure ' +
      'and 2 for wrong usage. Colour follows the terminal and `NO_COLOR`. Nothing prompts without a terminal.',
    ...commandSections(await buildProgram()),
  ),
};

for (const [name, text] of Object.entries(PAGES)) {
  const file = new URL(`../docs/${name}`, import.meta.url);
  if (!process.argv.includes('--check')) {
    writeFileSync(file, text);
  } else if (!existsSync(file) || readFileSync(file, 'utf8') !== text) {
    console.error(`docs/${name} is out of date. Run \`npm run docs\`.`);
    process.exitCode = 1;
  }
}
