// Converts operations to MCP tool definitions, kept small because every caller's model reads them on every turn.
import type { Tool, ToolAnnotations } from '@modelcontextprotocol/server';
import * as z from 'zod';
import { mayUse, type Role } from '../operations/access.ts';
import { type CallerKind, inputSchema, type Operation } from '../operations/define.ts';
import { teamName } from '../operations/inputs.ts';
import { sendMessage } from '../operations/messages.ts';
import { OPERATIONS } from '../operations/table.ts';

const ANNOTATIONS: Record<Operation['effect'], ToolAnnotations> = {
  reads: { readOnlyHint: true, openWorldHint: false },
  changes: { readOnlyHint: false, destructiveHint: false, openWorldHint: false },
  destroys: { readOnlyHint: false, destructiveHint: true, openWorldHint: false },
  delegates: { readOnlyHint: false, destructiveHint: true, openWorldHint: true },
};

/** Claude Code hides other tools until the model searches for them, which costs a model call. */
const ALWAYS_LOADED_TOOLS = ['send_message', 'job_result', 'respond'];

/** Arguments whose name says enough to a model. Their descriptions are for the commands' help and the docs. */
const SELF_EXPLANATORY_ARGUMENTS = ['status', 'fallback', 'sinceMinutes', 'tag', 'language', 'model', 'ttlDays'];

/** An argument that send_message already describes is not described again in other tools. */
const SEND_MESSAGE_DESCRIPTIONS: Map<string, string | undefined> = new Map(
  Object.entries(sendMessage.input).map(([key, { description }]) => [key, description]),
);

/** Drops bounds and patterns, which the hub validates anyway. */
function simplifyProperty(schema: z.core.JSONSchema.JSONSchema, withDescription: boolean): object {
  const { type, enum: allowedValues, description } = schema;
  const property: z.core.JSONSchema.JSONSchema = { type };
  if (type === 'array') property.items = { type: 'string' };
  if (allowedValues) property.enum = allowedValues;
  if (description && withDescription) property.description = description;
  return property;
}

export function toMcpTool(
  operation: Operation,
  kind: CallerKind = 'user',
  needsDescription: (key: string, description?: string) => boolean = () => true,
): Tool {
  const { name, description, effect } = operation;
  // A delegated agent always calls as its own team, so it is not offered `fromTeam`.
  const schema = kind === 'delegated' ? z.object(operation.input) : inputSchema(operation);
  const { properties = {}, required } = z.toJSONSchema(schema);
  const simplified = Object.entries(properties as Record<string, z.core.JSONSchema.JSONSchema>).map(
    ([key, property]) => [key, simplifyProperty(property, needsDescription(key, property.description))],
  );
  const tool: Tool = {
    name,
    description,
    inputSchema: { type: 'object', properties: Object.fromEntries(simplified) },
    annotations: ANNOTATIONS[effect],
  };
  if (required) tool.inputSchema.required = required;
  if (ALWAYS_LOADED_TOOLS.includes(name)) tool._meta = { 'anthropic/alwaysLoad': true };
  return tool;
}

/** Whether an argument's description is worth its room in the tool list. */
function isWorthListing(operation: Operation, key: string, description: string | undefined): boolean {
  if (SELF_EXPLANATORY_ARGUMENTS.includes(key) || description === teamName.description) return false;
  return operation.name === sendMessage.name || description !== SEND_MESSAGE_DESCRIPTIONS.get(key);
}

const toolListCache = new Map<string, Tool[]>();

/** Each list is built on first use, so a hub that serves only commands never builds one. */
export function toolsFor(role: Role, withAliases: boolean): Tool[] {
  const cacheKey = `${role} ${withAliases}`;
  const cached = toolListCache.get(cacheKey);
  if (cached) return cached;

  const kind = role === 'user' ? role : 'delegated';
  const isListed = (operation: Operation): boolean =>
    mayUse(operation, role) && !operation.hidden && (withAliases || !operation.aliasOf);
  const tools = OPERATIONS.filter(isListed).map((operation) =>
    toMcpTool(operation, kind, (key, description) => isWorthListing(operation, key, description)),
  );
  toolListCache.set(cacheKey, tools);
  return tools;
}
