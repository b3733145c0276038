// Every API's requests are converted to the shape of Anthropic's, so that scripts and tests read them all the same way.

export function plainText(content) {
  if (Array.isArray(content)) return content.map((part) => part.text ?? '').join('\n');
  return content ?? '';
}

export const textMessage = (role, content) => ({ role, content: plainText(content) });

export const toolResultMessage = (content) => ({
  role: 'user',
  content: [{ type: 'tool_result', content: plainText(content) }],
});
