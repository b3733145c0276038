// Finds the files of other tools, and reads one into a draft.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { type ParseError, parse as parseJsonc, printParseErrorCode } from 'jsonc-parser';
import { IrisError } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { LIMITS } from '../../base/limits.ts';
import { expandHome, realPath } from '../../base/paths.ts';
import { readTextFile } from '../../base/text-file.ts';
import { readYaml } from '../../config/document.ts';
import { interpolate } from '../../config/interpolate.ts';
import { convertAgentDispatch } from './agent-dispatch.ts';
import { convertAgenticRelay } from './agentic-relay.ts';
import { convertCentralMcp } from './central-mcp.ts';
import { Draft, Field } from './draft.ts';

interface Format {
  tool: string;
  /** The variable that names its file, in place of the usual places. */
  variable?: string;
  places: string[];
  recognises(content: Record<string, unknown>): boolean;
  convert(root: Field, draft: Draft): void;
}

const FORMATS: Format[] = [
  {
    tool: 'agent-dispatch',
    variable: 'AGENT_DISPATCH_CONFIG',
    places: ['~/.config/agent-dispatch/agents.yaml'],
    recognises: (content) => 'agents' in content && !('teams' in content),
    convert: convertAgentDispatch,
  },
  {
    tool: 'central-mcp',
    variable: 'CENTRAL_MCP_REGISTRY',
    places: ['./registry.yaml', '${CENTRAL_MCP_HOME}/registry.yaml', '~/.central-mcp/registry.yaml'],
    recognises: (content) => 'projects' in content,
    convert: convertCentralMcp,
  },
  {
    tool: 'agentic-relay',
    places: ['./.relay/config.local.json', './.relay/config.json', '~/.relay/config.json'],
    recognises: (content) =>
      ['defaultBackend', 'contextMonitor', 'backends'].some((key) => key in content) ||
      (isRecord(content.hooks) && 'hooks' in content.hooks),
    convert: convertAgenticRelay,
  },
];

export interface Source {
  tool: string;
  file: string;
}

export const USUAL_PLACES = FORMATS.flatMap(({ places }) => places).filter((place) => !place.startsWith('$'));

/** As in YAML that Iris reads, every scalar becomes text. */
function asText(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(asText);
  if (isRecord(value)) return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, asText(field)]));
  return value === null || value === undefined ? null : String(value);
}

function readContent(file: string): unknown {
  const { text } = readTextFile(file, LIMITS.configBytes) ?? {};
  if (text === undefined) {
    throw new IrisError('not_found', `There is no file ${file}.`, 'Give no file, and Iris looks in the usual places.');
  }
  if (!/\.jsonc?$/i.test(file) && !/^\s*(\{\s*"|\/[/*])/.test(text)) return readYaml(file, text).value;
  const errors: ParseError[] = [];
  const content: unknown = parseJsonc(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  if (!errors[0]) return asText(content);
  const line = text.slice(0, errors[0].offset).split('\n').length;
  const cause = printParseErrorCode(errors[0].error)
    .replace(/\B[A-Z]/g, ' $&')
    .toLowerCase();
  throw new IrisError(
    'config_invalid',
    `${file}:${line}: this is not valid JSON: ${cause}.`,
    'Mend it, and try again.',
  );
}

/** `registry.yaml` is a common name, so one in this directory counts only when it holds projects. */
function isRegistry(file: string): boolean {
  try {
    const content = readContent(file);
    return isRecord(content) && Array.isArray(content.projects);
  } catch {
    return false;
  }
}

/** The more particular of a tool's files comes first, and so wins. */
export function findSources(): Source[] {
  const found = FORMATS.flatMap(({ tool, variable = '', places }) => {
    const named = process.env[variable];
    if (named) return { tool, file: resolve(expandHome(named)) };
    return places
      .map((place) => ({ place, ...interpolate(place, process.env) }))
      .filter(({ unset }) => unset.length === 0)
      .map(({ place, value }) => ({ place, file: resolve(expandHome(value)) }))
      .filter(({ place, file }) => existsSync(file) && (place !== './registry.yaml' || isRegistry(file)))
      .map(({ file }) => ({ tool, file }));
  });
  return [...new Map(found.map((source) => [realPath(source.file), source])).values()];
}

function unrecognised(file: string, content: unknown): IrisError {
  if (isRecord(content) && 'teams' in content) {
    const hint = 'Iris reads it as it is: copy it to where `iris config path` says, or set IRIS_CONFIG_PATH.';
    return new IrisError('invalid_input', `${file} is a config of Iris, and needs no import.`, hint);
  }
  const message = `${file} is not a file of agent-dispatch, central-mcp or agentic-relay.`;
  return new IrisError('invalid_input', message, 'Theirs have `agents`, `projects` or `defaultBackend` at the top.');
}

/** The content tells whose file it is, and failing that the place where it was found. */
export function readSource(file: string, expected?: string): Source & { draft: Draft } {
  const content = readContent(file) ?? {};
  const draft = new Draft();
  if (!isRecord(content)) throw unrecognised(file, content);
  if (Object.keys(content).length === 0) return { tool: expected ?? 'an empty file', file, draft };
  const format = FORMATS.find(({ recognises }) => recognises(content)) ?? FORMATS.find(({ tool }) => tool === expected);
  if (!format) throw unrecognised(file, content);
  const root = new Field('', content, draft.skipped);
  format.convert(root, draft);
  root.finish();
  return { tool: format.tool, file, draft };
}
