// Reads the schema's structure, for unknown keys, `iris config set`, the JSON Schema and the reference page.
import * as z from 'zod';
import { configSchema } from './schema.ts';
import { valueKinds } from './values.ts';

export type KeyPath = readonly (string | number)[];

type Schema = z.core.$ZodType;

/** What the schema says about one key. */
export interface Shape {
  /** A section's keys. */
  keys?: Record<string, Schema>;
  /** The schema of each entry of a map, or of each item of a list of sections. */
  entrySchema?: Schema;
  isList?: boolean;
  /** The type's name on the reference page. */
  kind?: string;
  /** The JSON Schema of what may be written in the file. */
  accepts?: z.core.JSONSchema.JSONSchema;
  description?: string;
  /** The default value, as it would be written in the file. */
  defaultValue?: unknown;
  required: boolean;
}

export function shapeOf(schema: Schema): Shape {
  const { description } = z.globalRegistry.get(schema) ?? {};
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodPrefault || schema instanceof z.ZodDefault) {
    const inner = shapeOf(schema.unwrap());
    const defaultValue = schema instanceof z.ZodOptional ? undefined : schema.def.defaultValue;
    return { ...inner, description: description ?? inner.description, defaultValue, required: false };
  }
  const shape: Shape = { ...valueKinds.get(schema), description, required: true };
  if (schema instanceof z.ZodObject) shape.keys = schema.shape;
  if (schema instanceof z.ZodRecord) shape.entrySchema = schema.valueType;
  if (schema instanceof z.ZodArray) {
    shape.entrySchema = schema.element;
    shape.isList = true;
  }
  return shape;
}

function schemaAt(path: KeyPath): Schema | undefined {
  let schema: Schema | undefined = configSchema;
  for (const key of path) {
    if (!schema) return undefined;
    const { keys, entrySchema }: Shape = shapeOf(schema);
    schema = keys && Object.hasOwn(keys, key) ? keys[key] : entrySchema;
  }
  return schema;
}

export function shapeAt(path: KeyPath): Shape | undefined {
  const schema = schemaAt(path);
  return schema && shapeOf(schema);
}

const safeParseAt = (path: KeyPath, value: unknown): z.ZodSafeParseResult<unknown> =>
  z.safeParse(schemaAt(path) ?? z.never(), value);

/** Parses a value as the key at `path` would, such as `1m` to 60000. Returns undefined when it is invalid. */
export const parseValueAt = (path: KeyPath, value: unknown): unknown => safeParseAt(path, value).data;

/** Returns true if the value is valid for the key at `path`, and otherwise a description of what the key accepts. */
export const validateAt = (path: KeyPath, value: unknown): true | string =>
  safeParseAt(path, value).error?.issues[0]?.message ?? true;

/** Returns the nested value at `path`, or undefined. Inherited properties are not followed. */
export function valueAt(root: unknown, path: KeyPath): unknown {
  let value = root;
  for (const key of path) {
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return undefined;
    value = Reflect.get(value, key);
  }
  return value;
}

/** Whether a pattern such as `teams.*.remote` names exactly this key. */
export function matchesKey(pattern: string, path: KeyPath): boolean {
  const parts = pattern.split('.');
  return parts.length === path.length && parts.every((part, index) => part === '*' || part === path[index]);
}

/** Describes the file as people write it, where a time may be `5m` and any value `${VAR}` or empty. */
export function jsonSchema(schema: Schema = configSchema): z.core.JSONSchema.JSONSchema {
  const { keys, entrySchema, isList, accepts, description, defaultValue } = shapeOf(schema);
  if (keys) {
    const fields = Object.entries(keys);
    return {
      type: ['object', 'null'],
      description,
      properties: Object.fromEntries(fields.map(([key, field]) => [key, jsonSchema(field)])),
      required: fields.filter(([, field]) => shapeOf(field).required).map(([key]) => key),
    };
  }
  if (entrySchema && !accepts) {
    return isList
      ? { type: ['array', 'null'], items: jsonSchema(entrySchema) }
      : { type: ['object', 'null'], additionalProperties: jsonSchema(entrySchema) };
  }
  const types = [accepts?.type ?? (['string', 'number', 'boolean'] as const)].flat();
  return { ...accepts, type: [...types, 'null'], description, default: defaultValue };
}
