// The conversations in an agent's own records: finding them, and handing a copy to a person.
import type { PastConversation } from '../agents/agent.ts';
import { errorBody, IrisError } from '../base/errors.ts';
import { preview } from '../base/text.ts';
import type { Team } from '../config/types.ts';
import { openWindow } from '../hosts/window.ts';
import { checkCaller } from '../jobs/guards.ts';
import { checkId } from '../sessions/sessions.ts';
import type { Session } from '../store/sessions.ts';
import { type Context, defineOperation } from './define.ts';
import { count, name, teamName } from './inputs.ts';
import { teamNamed } from './lookup.ts';
import { existingSession } from './sessions.ts';

interface Listed {
  /** What `send_message` takes as `session`. */
  sessionId: string;
  agent?: string;
  updatedAt: number;
  preview?: string;
  /** The caller, when it was had through Iris. */
  from?: string;
  ongoing?: true;
}

function ownEntry({ store, sessions }: Context, team: Team, { id: sessionId, from, lastUsedAt }: Session): Listed {
  const ongoing = sessions.find(from, team)?.id === sessionId;
  const agent = store.conversations.latestOf(sessionId)?.agent;
  const [last] = store.jobs.list({ sessionId }, 1);
  return { sessionId, agent, updatedAt: lastUsedAt, preview: last?.preview, from, ongoing: ongoing ? true : undefined };
}

export const listSessions = defineOperation({
  name: 'list_sessions',
  description: "A team's conversations that can be resumed, newest first, also those that a person had there.",
  effect: 'reads',
  callers: ['person', 'user'],
  input: {
    team: teamName,
    agent: name.optional().describe("Default: the team's own"),
    limit: count(1, 200).optional().describe('How many (20)'),
  },
  async run(
    { team: wanted, agent, limit = 20 },
    context,
  ): Promise<{ team: string; sessions: Listed[]; notice?: string }> {
    const { store, sessions } = context;
    const team = teamNamed(context, wanted);
    const { driver, program } = sessions.agentOf(team, agent);
    const own = store.sessions.withTeam(team.name, limit).map((session) => ownEntry(context, team, session));
    let cause = `${program.title} cannot list its conversations.`;
    const past = await program
      .locate()
      .then((launcher) => driver.conversations(launcher, limit + own.length))
      .catch((error: unknown) => {
        // Those that Iris has are still worth listing.
        if (own.length === 0) throw error;
        cause = errorBody(error).message;
      });
    const entry = ({ id, updatedAt, preview: text }: PastConversation): Listed => ({
      sessionId: id,
      agent: program.entry.name,
      updatedAt,
      preview: text && preview(text),
    });
    const others = (past ?? []).filter(({ id }) => !store.conversations.withId(id)).map(entry);
    return {
      team: team.name,
      sessions: [...own, ...others].sort((a, b) => b.updatedAt - a.updatedAt).slice(0, limit),
      notice: past ? undefined : `${cause} So these are only Iris's.`,
    };
  },
});

function conversationToFork(context: Context, team: Team, id: string | undefined): { agent: string; id: string } {
  if (id && !context.store.sessions.get(id)) return { agent: team.agent, id: checkId(id) };
  const conversation = context.store.conversations.latestOf(existingSession(context, team.name, id).id);
  if (conversation?.started) return conversation;
  throw new IrisError('not_found', `That session with ${team.name} has no message yet.`, 'send_message begins it.');
}

export const sessionFork = defineOperation({
  name: 'session_fork',
  description: 'Open a copy of your conversation with a team for the user, in a new terminal. Gives the command.',
  effect: 'changes',
  callers: ['person', 'user'],
  input: { toTeam: teamName, session: name.optional().describe('An id. Default: your ongoing conversation') },
  async run({ toTeam, session }, context) {
    const team = teamNamed(context, toTeam);
    checkCaller(context.config.current, context.from, team);
    const { agent, id } = conversationToFork(context, team, session);
    const { driver, program } = context.sessions.agentOf(team, agent);
    const launcher = await program.locate();
    const args = await driver.forkArgs(id, launcher);
    if (!args) {
      const message = `${launcher.title} cannot open a copy of the conversation ${id}.`;
      throw new IrisError('not_found', message, 'session_report shows what was said in it.');
    }
    const { name: host } = program.host;
    const path = team.remote ? launcher.command.cwd : program.workdir.path;
    const terminal = launcher.machine.terminal({
      ...launcher.command,
      cwd: path,
      args: [...launcher.entry.leadingArgs, ...args],
    });
    const { openedBy, notice } = await openWindow(context.paths.home, { ...terminal, host, path });
    const next = openedBy ? undefined : `Tell the user to run: ${terminal.line}`;
    const command = host ? terminal.line : terminal.command;
    return { to: team.name, agent, host: host || undefined, path, command, openedBy, notice, next };
  },
});
