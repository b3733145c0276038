import type { Tool, ToolAnnotations } from '@modelcontextprotocol/server';
import * as z from 'zod';
import { type CallerKind, inputSchema, type Operation } from '../operations/define.ts';
import { sendMessage } from '../operations/messages.ts';
import { mayUse, type Role } from '../operations/rights.ts';
import { OPERATIONS } from '../operations/table.ts';

const ANNOTATIONS: Record<Operation['effect'], ToolAnnotations> = {
  reads: { readOnlyHint: true, openWorldHint: false },
  changes: { readOnlyHint: false, destructiveHint: false, openWorldHint: false },
  destroys: { readOnlyHint: false, destructiveHint: true, openWorldHint: false },
  delegates: { readOnlyHint: false, destructiveHint: true, openWorldHint: true },
};

/** Claude Code hides other tools until the model searches for them, which costs a model call. */
const ALWAYS_LOADED = ['send_message', 'job_result', 'respond'];

/** An argument that send_message explains is not explained again. */
const SAID = new Map(Object.entries(sendMessage.input).map(([key, { description }]) => [key, description]));

export function toolOf(operation: Operation, kind: CallerKind = 'user', said?: typeof SAID): Tool {
  const { name, description, effect } = operation;
  const { properties = {}, required } = z.toJSONSchema(
    kind === 'delegated' ? z.object(operation.input) : inputSchema(operation),
  );
  // Bounds and patterns are checked in the hub. In the list they would cost every caller context on every turn.
  const flat = Object.entries(properties).map(([key, schema]) => {
    const { type, enum: options, description: told } = schema as z.core.JSONSchema.JSONSchema;
    const description = told === said?.get(key) ? undefined : told;
    const items = type === 'array' && { items: { type: 'string' } };
    return [key, { type, ...items, ...(options && { enum: options }), ...(description && { description }) }];
  });
  return {
    name,
    description,
    inputSchema: { type: 'object', properties: Object.fromEntries(flat), ...(required && { required }) },
    annotations: ANNOTATIONS[effect],
    ...(ALWAYS_LOADED.includes(name) && { _meta: { 'anthropic/alwaysLoad': true } }),
  };
}

const lists = new Map<string, Tool[]>();

/** Made on first use, which a hub that serves only commands never comes to. */
export function toolsFor(role: Role, withAliases: boolean): Tool[] {
  const kind = role === 'user' ? role : 'delegated';
  const isListed = (operation: Operation): boolean =>
    mayUse(operation, role) && !operation.hidden && (withAliases || !operation.aliasOf);
  const tools =
    lists.get(`${role} ${withAliases}`) ??
    OPERATIONS.filter(isListed).map((operation) =>
      toolOf(operation, kind, operation.name === sendMessage.name ? undefined : SAID),
    );
  lists.set(`${role} ${withAliases}`, tools);
  return tools;
}
