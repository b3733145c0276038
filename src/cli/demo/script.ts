// What the scripted model does in the demo. It knows no answer: it repeats what the agents put before it.
import { join } from 'node:path';
import { parseRecord } from '../../base/json.ts';
import { currentTurn, type ModelReply, type ModelRequest, textOf } from './model.ts';

export const QUESTIONS = [
  { prompt: 'Ask backend how it versions its API.', message: 'How do you version your API?' },
  { prompt: 'And ask it when the old version goes away.', message: 'When does the old version go away?' },
] as const;

const everything = ({ system, messages }: ModelRequest): string =>
  [textOf(system), ...messages.map(({ content }) => textOf(content))].join('\n');

export const isBackend = (request: ModelRequest): boolean => everything(request).includes('# Shop backend');

function web(request: ModelRequest): ModelReply {
  const { prompt, results } = currentTurn(request);
  const message = QUESTIONS.find((question) => question.prompt === prompt)?.message;
  if (results.length === 0) return { call: { tool: 'mcp__iris__send_message', input: { toTeam: 'backend', message } } };
  const reply = parseRecord(results[0]?.split('\n')[0] ?? '');
  return { text: `Backend says: ${String(reply?.response ?? results[0]).replace(/^.*?: /, '')}` };
}

function backend(request: ModelRequest, directory: string): ModelReply {
  // The file is the one that the project's CLAUDE.md names.
  const file = /API questions are answered in `(.+?)`/.exec(everything(request))?.[1] ?? '';
  const history = request.messages.flatMap(({ content }) => (typeof content === 'string' ? [] : content));
  const read = history.find((block) => block.type === 'tool_result');
  if (!read) return { call: { tool: 'Read', input: { file_path: join(directory, file) } } };
  const isFollowUp = currentTurn(request).prompt === QUESTIONS[1].message;
  const line = new RegExp(`- ${isFollowUp ? 'Retirement' : 'Versioning'}: (.+)`).exec(textOf(read.content))?.[1];
  return { text: `${isFollowUp ? 'From what I read a moment ago' : `From ${file}`}: ${line}` };
}

export const demoScript =
  (backendDirectory: string) =>
  (request: ModelRequest): ModelReply =>
    isBackend(request) ? backend(request, backendDirectory) : web(request);
