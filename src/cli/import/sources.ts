// Finds the config files of the tools that Iris can import from, and reads such a file into a Draft.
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

interface SourceFormat {
  tool: string;
  /** The environment variable that names the tool's file. When it is set, `places` is not searched. */
  variable?: string;
  /** The usual paths of the tool's file, most specific first. */
  places: string[];
  recognises(content: Record<string, unknown>): boolean;
  convert(root: Field, draft: Draft): void;
}

const FORMATS: SourceFormat[] = [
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

export interface ConvertedSource extends Source {
  draft: Draft;
}

export const USUAL_PLACES = FORMATS.flatMap(({ places }) => places).filter((place) => !place.startsWith('$'));

/** Turns every scalar into a string, as Iris's YAML reader does, so that converters see JSON and YAML alike. */
function stringifyScalars(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(stringifyScalars);
  if (isRecord(value)) {
    return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, stringifyScalars(field)]));
  }
  return value === null || value === undefined ? null : String(value);
}

/** Parses JSON that may have comments and trailing commas. */
function parseJson(file: string, text: string): unknown {
  const errors: ParseError[] = [];
  const content: unknown = parseJsonc(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  const [firstError] = errors;
  if (!firstError) return stringifyScalars(content);
  const line = text.slice(0, firstError.offset).split('\n').length;
  // Turns a code such as "CommaExpected" into "comma expected".
  const cause = printParseErrorCode(firstError.error)
    .replace(/\B[A-Z]/g, ' $&')
    .toLowerCase();
  throw new IrisError('config_invalid', `${file}:${line}: this is not valid JSON: ${cause}.`, 'Fix it, and try again.');
}

function parseFile(file: string): unknown {
  const text = readTextFile(file, LIMITS.configBytes)?.text;
  if (text === undefined) {
    throw new IrisError('not_found', `There is no file ${file}.`, 'Leave out the file to search the usual places.');
  }
  // JSON is recognised by its extension, or by starting with `{"` or a comment.
  const isJson = /\.jsonc?$/i.test(file) || /^\s*(\{\s*"|\/[/*])/.test(text);
  return isJson ? parseJson(file, text) : readYaml(file, text).value;
}

/** `registry.yaml` is a common file name, so one in the current directory counts only if it has a list of projects. */
function isCentralMcpRegistry(file: string): boolean {
  try {
    const content = parseFile(file);
    return isRecord(content) && Array.isArray(content.projects);
  } catch {
    // A file that cannot be parsed is not a registry, which is the answer here.
    return false;
  }
}

function findFiles({ variable = '', places }: SourceFormat): string[] {
  const override = process.env[variable];
  if (override) return [resolve(expandHome(override))];
  const files: string[] = [];
  for (const place of places) {
    const { value, unset } = interpolate(place, process.env);
    if (unset.length > 0) continue;
    const file = resolve(expandHome(value));
    if (existsSync(file) && (place !== './registry.yaml' || isCentralMcpRegistry(file))) files.push(file);
  }
  return files;
}

/** Returns each file once. A tool's more specific files come first, so that their values take precedence. */
export function findSources(): Source[] {
  const sources = FORMATS.flatMap((format) => findFiles(format).map((file) => ({ tool: format.tool, file })));
  const sourcesByRealPath = new Map(sources.map((source) => [realPath(source.file), source]));
  return [...sourcesByRealPath.values()];
}

function unrecognisedFileError(file: string, content: unknown): IrisError {
  if (isRecord(content) && 'teams' in content) {
    const hint = 'Iris reads it as it is: copy it to where `iris config path` says, or set IRIS_CONFIG_PATH.';
    return new IrisError('invalid_input', `${file} is a config of Iris, and needs no import.`, hint);
  }
  const message = `${file} is not a file of agent-dispatch, central-mcp or agentic-relay.`;
  return new IrisError('invalid_input', message, 'Theirs have `agents`, `projects` or `defaultBackend` at the top.');
}

/**
 * Detects the tool from the file's content, and falls back on `expectedTool`, the tool in whose usual place it was
 * found.
 */
export function readSource(file: string, expectedTool?: string): ConvertedSource {
  const content = parseFile(file) ?? {};
  const draft = new Draft();
  if (!isRecord(content)) throw unrecognisedFileError(file, content);
  if (Object.keys(content).length === 0) return { tool: expectedTool ?? 'an empty file', file, draft };
  const format =
    FORMATS.find(({ recognises }) => recognises(content)) ?? FORMATS.find(({ tool }) => tool === expectedTool);
  if (!format) throw unrecognisedFileError(file, content);
  const root = new Field('', content, draft.skipped);
  format.convert(root, draft);
  root.reportUnused();
  return { tool: format.tool, file, draft };
}
