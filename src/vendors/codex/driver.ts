import { dirname, join } from 'node:path';
import type { Driver, Inspection, PastConversation } from '../../agents/agent.ts';
import { refuseClaudeOnly } from '../../agents/failures.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import type { FileReader } from '../../base/disk.ts';
import { readerAt } from '../../base/disk.ts';
import { CodexAgent } from './agent.ts';
import type { Account, ListedThread } from './protocol.ts';
import { AppServer } from './server.ts';

/**
 * Codex orders threads by their rollout files' modification times, but reports those in whole seconds. That is too
 * coarse to sort them among Iris's own sessions, so the exact times are read from the files.
 */
function withExactTimes(reader: FileReader, threads: ListedThread[]): PastConversation[] {
  const modifiedAt = new Map<string, number>();
  for (const folder of new Set(threads.flatMap(({ path }) => (path ? dirname(path) : [])))) {
    for (const { name, updatedAt } of reader.listDated(folder))
      modifiedAt.set(join(folder, name), Math.round(updatedAt));
  }
  return threads.map(({ id, path, updatedAt, preview }) => ({
    id,
    updatedAt: Math.max(updatedAt * 1000, modifiedAt.get(path ?? '') ?? 0),
    preview,
  }));
}

const conversations = (launcher: LocatedProgram, limit: number): Promise<PastConversation[]> =>
  launcher.withProcess(async (child) => {
    const server = new AppServer(child, launcher);
    await server.greet();
    const cwd = [
      launcher.command.cwd,
      await launcher.readFiles((view) => readerAt(view, launcher.workdir.path).directory),
    ];
    const { data } = await server.request<{ data: ListedThread[] }>('thread/list', {
      cwd,
      limit,
      sortKey: 'updated_at',
      sourceKinds: ['cli', 'vscode', 'exec', 'appServer'],
    });
    return launcher.readFiles((reader) => withExactTimes(reader, data));
  });

const inspect = (launcher: LocatedProgram): Promise<Inspection[]> =>
  launcher.withProcess(async (child) => {
    const server = new AppServer(child, launcher);
    const version: Inspection = { level: 'ok', message: `Codex ${await server.greet()}.` };
    const { account, requiresOpenaiAuth } = await server.request<Account>('account/read');
    if (!requiresOpenaiAuth) return [version, { level: 'ok', message: 'Its model provider needs no OpenAI login.' }];
    if (!account) {
      return [
        version,
        { level: 'fail', message: 'It is not logged in.', hint: `Run \`iris auth ${launcher.entry.name} login\`.` },
      ];
    }
    const payer = account.planType ? `Your ${account.planType} plan` : 'An API key';
    return [version, { level: 'ok', message: `It is logged in. ${payer} pays.` }];
  });

export const codexDriver: Driver = {
  check: refuseClaudeOnly,
  prepare: async (start) => ({ command: start.setup.command, connect: (child) => new CodexAgent(child, start) }),
  conversations,
  forkArgs: async (id) => ['fork', id],
  inspect,
};
