// Begins, resumes or copies a conversation, by whatever means the agent has.
import type { AgentCapabilities, NewSessionResponse, SessionConfigOption, SessionInfo } from '@agentclientprotocol/sdk';
import { IrisError } from '../../base/errors.ts';
import { ConversationMismatch, type OpenedConversation, type StartOptions } from '../agent.ts';
import { cannotEnforce } from '../failures.ts';
import type { Dialect, Launch } from './dialect.ts';
import type { Peer } from './peer.ts';

/** `models` is the older way to offer a choice of model. */
type Session = NewSessionResponse & Pick<OpenedConversation, 'blank'> & { models?: unknown };

/** No code is set aside for this, and any other failure must not cost the conversation. */
async function isUnknown(error: unknown, id: string, listed?: AsyncIterable<SessionInfo>): Promise<boolean> {
  if (!(error instanceof IrisError) || error.code !== 'agent_error') return false;
  if (!listed) return /not.?found|invalid session|unknown session|no (such|previous) session/i.test(error.message);
  for await (const { sessionId } of listed) if (sessionId === id) return false;
  return true;
}

async function open(peer: Peer, can: AgentCapabilities, start: StartOptions, dialect: Dialect): Promise<Session> {
  const { setup, conversation, credentials, launcher } = start;
  const headers = Object.entries(credentials.hub?.headers ?? {}).map(([name, value]) => ({ name, value }));
  const mcpServers =
    credentials.hub && can.mcpCapabilities?.http
      ? [{ type: 'http', name: 'iris', url: credentials.hub.url, headers }]
      : [];
  const place = { cwd: setup.command.cwd, mcpServers };
  const takeUp = async (method: string, sessionId: string): Promise<Session> => {
    try {
      return { sessionId, ...(await peer.request<Partial<Session>>(method, { ...place, sessionId })) };
    } catch (error) {
      const listed = can.sessionCapabilities?.list ? peer.sessions() : undefined;
      throw (await isUnknown(error, sessionId, listed)) ? new ConversationMismatch(false) : error;
    }
  };
  const { resume, fork }: Record<string, unknown> = can.sessionCapabilities ?? {};
  const resuming = resume ? 'session/resume' : can.loadSession && 'session/load';
  const { id, forkOf } = conversation;
  if (conversation.resume && resuming) return takeUp(resuming, id);
  if (conversation.resume || !forkOf) {
    return { ...(await peer.request<Session>('session/new', place)), blank: conversation.resume };
  }
  if (fork) return takeUp('session/fork', forkOf);
  if (resuming && (await dialect.copy?.(launcher, forkOf, id)) === false) throw new ConversationMismatch(false);
  if (resuming) return takeUp(resuming, dialect.copy ? id : forkOf);
  throw new IrisError('invalid_input', `${launcher.title} cannot resume a conversation.`, 'Leave out `session`.');
}

export async function openSession(
  peer: Peer,
  start: StartOptions,
  dialect: Dialect,
  launch: Launch,
): Promise<OpenedConversation> {
  const { setup, launcher } = start;
  const { agentCapabilities = {} } = await peer.greet();
  const { sessionId, configOptions, models, blank } = await open(peer, agentCapabilities, start, dialect);
  const { mode, model: usual } = launch.choose?.(configOptions ?? []) ?? {};
  const optionFor = (category: string): SessionConfigOption | undefined =>
    configOptions?.find((option) => option.category === category);
  const set = async (option: SessionConfigOption | undefined, value: string | undefined): Promise<void> => {
    if (option && value && option.currentValue !== value) {
      await peer.request('session/set_config_option', { sessionId, configId: option.id, value });
    }
  };
  await set(optionFor('mode'), mode);
  const model = launch.hasModel ? undefined : (setup.model ?? usual);
  if (!model || optionFor('model')) {
    await set(optionFor('model'), model);
  } else if (models) {
    await peer.request('session/set_model', { sessionId, modelId: model });
  } else {
    throw cannotEnforce(
      launcher,
      `the model ${model}`,
      `Leave out the model, or name it in agents.${setup.agent}.command.`,
    );
  }
  return { id: sessionId, blank };
}
