// Adds Iris's everyday tools to a client's list of the tools that it calls without asking, and removes them again.
import { IrisError } from '../../base/errors.ts';
import type { AllowList } from '../../vendors/client.ts';
import type { InstallRecord } from './install-record.ts';
import { changeEntry } from './settings.ts';

function requireList(value: unknown, { section, key }: AllowList, file: string): unknown[] {
  if (value === undefined || Array.isArray(value)) return value ?? [];
  const hint = 'Iris has left the file alone. Fix it, and try again.';
  throw new IrisError('config_invalid', `${section}.${key} in ${file} is not a list.`, hint);
}

/** Returns the file if it changed. A rule that Iris added before and the user has removed since is not added again. */
export async function allowTools(list: AllowList, installRecord: InstallRecord): Promise<string | undefined> {
  const file = list.file(process.env);
  const earlier = installRecord(file).allowed;
  let allowed = earlier;
  const changed = await changeEntry(list, file, list.key, installRecord, (existing) => {
    const items = requireList(existing, list, file);
    const missing = list.rules.filter((rule) => !items.includes(rule) && !earlier?.rules.includes(rule));
    if (missing.length === 0) return existing;
    allowed = { rules: [...(earlier?.rules ?? []), ...missing], madeList: earlier?.madeList ?? existing === undefined };
    return [...items, ...missing];
  });
  installRecord(file).allowed = allowed;
  return changed ? file : undefined;
}

/** Removes only what Iris added. */
export async function disallowTools(list: AllowList, installRecord: InstallRecord): Promise<void> {
  const file = list.file(process.env);
  const { allowed } = installRecord(file);
  if (!allowed) return;
  await changeEntry(list, file, list.key, installRecord, (existing) => {
    if (!Array.isArray(existing)) return existing;
    const kept = existing.filter((item) => !allowed.rules.includes(item));
    return kept.length === 0 && allowed.madeList ? undefined : kept;
  });
  installRecord(file).allowed = undefined;
}
