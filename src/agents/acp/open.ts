// Starts, resumes or copies a conversation (in ACP, a "session"), with whichever methods the agent supports.
import type { AgentCapabilities, NewSessionResponse, SessionConfigOption, SessionInfo } from '@agentclientprotocol/sdk';
import { IrisError } from '../../base/errors.ts';
import type { TurnEvent } from '../agent.ts';
import { ConversationMismatch, type HubEndpoint, type OpenedConversation, type StartOptions } from '../agent.ts';
import { cannotEnforce } from '../failures.ts';
import { warnOfMissingServers } from '../mcp-servers.ts';
import type { Dialect, Launch, OptionChoice } from './dialect.ts';
import type { Peer } from './peer.ts';

interface Session extends NewSessionResponse {
  /** A resume was requested, but the agent cannot resume. */
  blank?: boolean;
  /** Present when the agent offers a choice of model in ACP's older way, through `session/set_model`. */
  models?: unknown;
}

const SESSION_NOT_FOUND = /not.?found|invalid session|unknown session|no (such|previous) session/i;

/**
 * ACP has no error code for a missing session, and mistaking another failure for one would lose the conversation. So
 * the agent's list of sessions decides if there is one, and otherwise the error's message.
 */
async function isSessionMissing(error: unknown, id: string, sessions?: AsyncIterable<SessionInfo>): Promise<boolean> {
  if (!(error instanceof IrisError) || error.code !== 'agent_error') return false;
  if (!sessions) return SESSION_NOT_FOUND.test(error.message);
  for await (const { sessionId } of sessions) {
    if (sessionId === id) return false;
  }
  return true;
}

function mcpServersFor(hub: HubEndpoint | undefined, capabilities: AgentCapabilities): object[] {
  if (!hub || !capabilities.mcpCapabilities?.http) return [];
  const headers = Object.entries(hub.headers).map(([name, value]) => ({ name, value }));
  return [{ type: 'http', name: 'iris', url: hub.url, headers }];
}

function findResumeMethod({ sessionCapabilities, loadSession }: AgentCapabilities): string | undefined {
  if (sessionCapabilities?.resume) return 'session/resume';
  return loadSession ? 'session/load' : undefined;
}

async function requestSession(
  peer: Peer,
  capabilities: AgentCapabilities,
  { setup, conversation, credentials, program }: StartOptions,
  dialect: Dialect,
): Promise<Session> {
  const params = { cwd: setup.command.cwd, mcpServers: mcpServersFor(credentials.hub, capabilities) };
  const openExisting = async (method: string, sessionId: string): Promise<Session> => {
    try {
      const response = await peer.request<Partial<Session>>(method, { ...params, sessionId });
      return { sessionId, ...response };
    } catch (error) {
      const sessions = capabilities.sessionCapabilities?.list ? peer.listSessions() : undefined;
      if (await isSessionMissing(error, sessionId, sessions)) throw new ConversationMismatch(false);
      throw error;
    }
  };

  const { id, resume, forkOf } = conversation;
  const resumeMethod = findResumeMethod(capabilities);
  if (resume && resumeMethod) return openExisting(resumeMethod, id);
  if (resume || !forkOf) {
    const session = await peer.request<Session>('session/new', params);
    return { ...session, blank: resume };
  }

  // The SDK's type for the capabilities lacks `fork`.
  const { fork: canFork }: Record<string, unknown> = capabilities.sessionCapabilities ?? {};
  if (canFork) return openExisting('session/fork', forkOf);
  if (!resumeMethod) {
    throw new IrisError('invalid_input', `${program.title} cannot resume a conversation.`, 'Leave out `session`.');
  }
  // With no way to make a copy, the original itself is resumed.
  if (!dialect.copyConversation) return openExisting(resumeMethod, forkOf);
  const wasCopied = await dialect.copyConversation(program, forkOf, id);
  if (!wasCopied) throw new ConversationMismatch(false);
  return openExisting(resumeMethod, id);
}

/** Sets the session's mode and model. Throws when a model is required and the agent offers no way to select it. */
async function configureSession(
  peer: Peer,
  { sessionId, configOptions, models }: Session,
  { setup, program }: StartOptions,
  launch: Launch,
  { mode, model: defaultModel }: OptionChoice,
): Promise<void> {
  const findOption = (category: string): SessionConfigOption | undefined =>
    configOptions?.find((option) => option.category === category);
  const setOption = async (option: SessionConfigOption | undefined, value: string | undefined): Promise<void> => {
    if (option && value && option.currentValue !== value) {
      await peer.request('session/set_config_option', { sessionId, configId: option.id, value });
    }
  };

  await setOption(findOption('mode'), mode);

  const model = launch.hasModel ? undefined : (setup.model ?? defaultModel);
  if (!model) return;
  const modelOption = findOption('model');
  if (modelOption) {
    await setOption(modelOption, model);
  } else if (models) {
    await peer.request('session/set_model', { sessionId, modelId: model });
  } else {
    const hint = `Leave out the model, or name it in agents.${setup.agent}.command.`;
    throw cannotEnforce(program, `the model ${model}`, hint);
  }
}

export async function openSession(
  peer: Peer,
  start: StartOptions,
  dialect: Dialect,
  launch: Launch,
): Promise<OpenedConversation & { warnings: TurnEvent[] }> {
  const { agentCapabilities = {} } = await peer.initialize();
  const session = await requestSession(peer, agentCapabilities, start, dialect);
  const choice = launch.chooseOptions?.(session.configOptions ?? []) ?? {};
  await configureSession(peer, session, start, launch, choice);
  const mayActUnasked = choice.mayActUnasked ?? launch.mayActUnasked ?? true;
  const warnings = warnOfMissingServers(start.program, (await launch.findMissingServers?.()) ?? []);
  if (choice.warning) warnings.push({ type: 'warning', text: choice.warning });
  return { id: session.sessionId, blank: session.blank, mayActUnasked, warnings };
}
