// The driver for Codex, which Iris runs as `codex app-server`.

import { dirname, join } from 'node:path';
import type { Driver, Inspection, PastConversation, PreparedLaunch, StartOptions } from '../../agents/agent.ts';
import { rejectClaudeOnlySettings } from '../../agents/failures.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { type FileReader, readerAt } from '../../base/disk.ts';
import { CodexAgent } from './agent.ts';
import type { Account, ListedThread } from './protocol.ts';
import { AppServer } from './server.ts';
import { listStartupFiles } from './startup-files.ts';
import { trustArgs } from './trust.ts';

/**
 * Codex orders threads by their rollout files' modification times, but reports those in whole seconds. That is too
 * coarse to sort them among Iris's own sessions, so the exact times are read from the files.
 */
function withExactTimes(reader: FileReader, threads: ListedThread[]): PastConversation[] {
  const folders = new Set(threads.flatMap(({ path }) => (path ? dirname(path) : [])));
  const modifiedAt = new Map<string, number>();
  for (const folder of folders) {
    for (const { name, updatedAt } of reader.listDated(folder)) {
      modifiedAt.set(join(folder, name), Math.round(updatedAt));
    }
  }
  return threads.map(({ id, path, updatedAt, preview }) => ({
    id,
    updatedAt: Math.max(updatedAt * 1000, modifiedAt.get(path ?? '') ?? 0),
    preview,
  }));
}

function listConversations(program: LocatedProgram, limit: number): Promise<PastConversation[]> {
  return program.withProcess(async (child) => {
    const server = new AppServer(child, program);
    await server.initialize();
    const configuredDirectory = await program.readFiles((reader) => readerAt(reader, program.workdir.path).directory);
    const { data } = await server.request<{ data: ListedThread[] }>('thread/list', {
      // The directory's real path, and its path as the config gives it.
      cwd: [program.command.cwd, configuredDirectory],
      limit,
      sortKey: 'updated_at',
      sourceKinds: ['cli', 'vscode', 'exec', 'appServer'],
    });
    return program.readFiles((reader) => withExactTimes(reader, data));
  });
}

function describeLogin({ account, requiresOpenaiAuth }: Account, agentName: string): Inspection {
  if (!requiresOpenaiAuth) return { level: 'ok', message: 'Its model provider needs no OpenAI login.' };
  if (!account) {
    return { level: 'fail', message: 'It is not logged in.', hint: `Run \`iris auth ${agentName} login\`.` };
  }
  const payer = account.planType ? `Your ${account.planType} plan` : 'An API key';
  return { level: 'ok', message: `It is logged in. ${payer} pays.` };
}

function inspect(program: LocatedProgram): Promise<Inspection[]> {
  return program.withProcess<Inspection[]>(async (child) => {
    const server = new AppServer(child, program);
    const version = await server.initialize();
    const account = await server.request<Account>('account/read');
    return [{ level: 'ok', message: `Codex ${version}.` }, describeLogin(account, program.entry.name)];
  });
}

async function prepare(start: StartOptions): Promise<PreparedLaunch> {
  const { setup, program } = start;
  const args = [...setup.command.args, ...(await program.readFiles((reader) => trustArgs(program, reader)))];
  return { command: { ...setup.command, args }, connect: (child) => new CodexAgent(child, start) };
}

export const codexDriver: Driver = {
  check: rejectClaudeOnlySettings,
  prepare,
  listStartupFiles,
  listConversations,
  forkArgs: async (id) => ['fork', id],
  inspect,
};
