// The HTTP errors that OpenAI's Responses and Chat Completions APIs share.

const ERRORS = {
  rate_limit: {
    status: 429,
    type: 'requests',
    code: 'rate_limit_exceeded',
    message: 'Rate limit reached on requests per min (RPM): Limit 500, Used 500, Requested 1.',
  },
  overloaded: {
    status: 503,
    type: 'service_unavailable_error',
    code: 'server_is_overloaded',
    message: 'Our servers are currently overloaded. Please try again later.',
  },
  prompt_too_long: {
    status: 400,
    type: 'invalid_request_error',
    code: 'context_length_exceeded',
    message: "This model's maximum context length is 100000 tokens. However, your messages resulted in 120000 tokens.",
  },
  invalid_request: { status: 400, type: 'invalid_request_error', code: 'invalid_value' },
};

export function openaiError(failure) {
  const { status, type, code = type, message } = { ...ERRORS[failure.kind], ...failure };
  return { status, body: { error: { message, type, param: null, code } } };
}
