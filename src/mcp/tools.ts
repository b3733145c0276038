import type { Tool, ToolAnnotations } from '@modelcontextprotocol/server';
import { z } from 'zod';
import { inputSchema, type Operation } from '../operations/define.ts';
import { OPERATIONS } from '../operations/table.ts';

const ANNOTATIONS: Record<Operation['effect'], ToolAnnotations> = {
  reads: { readOnlyHint: true, openWorldHint: false },
  changes: { readOnlyHint: false, destructiveHint: false, openWorldHint: false },
  destroys: { readOnlyHint: false, destructiveHint: true, openWorldHint: false },
  delegates: { readOnlyHint: false, destructiveHint: true, openWorldHint: true },
};

/** Claude Code hides other tools until the model searches for them, which costs a model call. */
const ALWAYS_LOADED = ['send_message', 'job_result'];

export function toolOf(operation: Operation): Tool {
  const { name, description, effect } = operation;
  const { properties = {}, required } = z.toJSONSchema(inputSchema(operation));
  // Bounds and patterns are checked in the hub. In the list they would cost every caller context on every turn.
  const flat = Object.entries(properties).map(([key, schema]) => {
    const { type, enum: options, description } = schema as z.core.JSONSchema.JSONSchema;
    return [key, { type, ...(options && { enum: options }), ...(description && { description }) }];
  });
  return {
    name,
    description,
    inputSchema: { type: 'object', properties: Object.fromEntries(flat), ...(required && { required }) },
    annotations: ANNOTATIONS[effect],
    ...(ALWAYS_LOADED.includes(name) && { _meta: { 'anthropic/alwaysLoad': true } }),
  };
}

const STANDARD = OPERATIONS.filter((operation) => !operation.alias).map(toolOf);
const FULL = OPERATIONS.map(toolOf);

export const listTools = (toolset: 'standard' | 'full'): Tool[] => (toolset === 'full' ? FULL : STANDARD);
