import { siteOf } from '../../base/disk.ts';
import type { Driver, Inspection, PastConversation } from '../agent.ts';
import { refuseClaudeOnly } from '../failures.ts';
import type { Launcher } from '../launcher.ts';
import { CodexAgent } from './agent.ts';
import type { Account } from './protocol.ts';
import { AppServer } from './server.ts';

const conversations = (launcher: Launcher, limit: number): Promise<PastConversation[]> =>
  launcher.briefly(async (child) => {
    const server = new AppServer(child, launcher);
    await server.greet();
    const cwd = [launcher.command.cwd, await launcher.look((view) => siteOf(view, launcher.team.path).directory)];
    const { data } = await server.request<{ data: PastConversation[] }>('thread/list', {
      cwd,
      limit,
      sortKey: 'updated_at',
      sourceKinds: ['cli', 'vscode', 'exec', 'appServer'],
    });
    return data.map(({ id, updatedAt, preview }) => ({ id, updatedAt: updatedAt * 1000, preview }));
  });

const inspect = (launcher: Launcher): Promise<Inspection[]> =>
  launcher.briefly(async (child) => {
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
