// Reads the schema's structure, for unknown keys, `iris config set`, the JSON Schema and the reference page.
import * as z from 'zod';
import { configSchema } from './schema.ts';
import { valueKinds } from './values.ts';

export type KeyPath = readonly (string | number)[];

type Schema = z.core.$ZodType;

export interface Shape {
  /** A section's keys. */
  keys?: Record<string, Schema>;
  /** What each entry of a named map, or each item of a list of sections, holds. */
  each?: Schema;
  isList?: boolean;
  kind?: string;
  accepts?: z.core.JSONSchema.JSONSchema;
  description?: string;
  fallback?: unknown;
  required: boolean;
}

export function shapeOf(schema: Schema): Shape {
  const { description } = z.globalRegistry.get(schema) ?? {};
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodPrefault || schema instanceof z.ZodDefault) {
    const inner = shapeOf(schema.unwrap());
    const fallback = schema instanceof z.ZodOptional ? undefined : schema.def.defaultValue;
    return { ...inner, description: description ?? inner.description, fallback, required: false };
  }
  const shape: Shape = { ...valueKinds.get(schema), description, required: true };
  if (schema instanceof z.ZodObject) shape.keys = schema.shape;
  if (schema instanceof z.ZodRecord) shape.each = schema.valueType;
  if (schema instanceof z.ZodArray) Object.assign(shape, { each: schema.element, isList: true });
  return shape;
}

function schemaAt(path: KeyPath): Schema | undefined {
  return path.reduce<Schema | undefined>((schema, key) => {
    const { keys, each } = schema ? shapeOf(schema) : { keys: undefined, each: undefined };
    return keys && Object.hasOwn(keys, key) ? keys[key] : each;
  }, configSchema);
}

export function shapeAt(path: KeyPath): Shape | undefined {
  const schema = schemaAt(path);
  return schema && shapeOf(schema);
}

const parseAt = (path: KeyPath, value: unknown): z.ZodSafeParseResult<unknown> =>
  z.safeParse(schemaAt(path) ?? z.never(), value);

/** What a value that is written at this key comes to, such as 60000 for `1m`. */
export const meaningAt = (path: KeyPath, value: unknown): unknown => parseAt(path, value).data;

/** True, or what the key takes instead. */
export const fitsAt = (path: KeyPath, value: unknown): true | string =>
  parseAt(path, value).error?.issues[0]?.message ?? true;

/** Whether a pattern such as `teams.*.remote` names exactly this key. */
export function matchesKey(pattern: string, path: KeyPath): boolean {
  const parts = pattern.split('.');
  return parts.length === path.length && parts.every((part, index) => part === '*' || part === path[index]);
}

/** Describes the file as people write it, where a time may be `5m` and any value `${VAR}` or empty. */
export function jsonSchema(schema: Schema = configSchema): z.core.JSONSchema.JSONSchema {
  const { keys, each, isList, accepts, description, fallback } = shapeOf(schema);
  if (keys) {
    const fields = Object.entries(keys);
    return {
      type: ['object', 'null'],
      description,
      properties: Object.fromEntries(fields.map(([key, field]) => [key, jsonSchema(field)])),
      required: fields.filter(([, field]) => shapeOf(field).required).map(([key]) => key),
    };
  }
  if (each && !accepts) {
    return isList
      ? { type: ['array', 'null'], items: jsonSchema(each) }
      : { type: ['object', 'null'], additionalProperties: jsonSchema(each) };
  }
  const types = [accepts?.type ?? (['string', 'number', 'boolean'] as const)].flat();
  return { ...accepts, type: [...types, 'null'], description, default: fallback };
}
