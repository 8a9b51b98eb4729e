import type { RequestCommand } from '../base/commands.ts';
import type { AuthDataItem, CxAnswer } from '../cx/gateway.ts';
import type { MultimediaAuthRequest, ServerAssignmentRequest } from '../cx/requests.ts';

// What the trace says of Cx, and what it must not.

const BLANK = '(not shown)';

/** SIP-Authorization in a MAR is RAND and AUTS. */
export function blankedRequest(request: Partial<MultimediaAuthRequest>): object {
  return request.authorization === undefined ? request : { ...request, authorization: BLANK };
}

/** Names what may be shown, so that a member which is added later is hidden. */
function blankedItem({ scheme, itemNumber, authenticate, ...secrets }: AuthDataItem): object {
  const blanks = Object.entries(secrets).map(([name, value]) => [name, value && BLANK]);
  return { scheme, itemNumber, authenticate, ...Object.fromEntries(blanks) };
}

export function blankedAnswer(answer: Omit<CxAnswer, 'result'>): object {
  return answer.authDataItems ? { ...answer, authDataItems: answer.authDataItems.map(blankedItem) } : answer;
}

export function ruleOfCxSuccess(command: RequestCommand, request: object, answer: CxAnswer): string {
  const { serverName, userData, authDataItems = [] } = answer;
  if (command === 'SAR') {
    const { serverAssignmentType } = request as ServerAssignmentRequest;
    return `${serverAssignmentType} accepted${userData ? ', and the profile sent' : ''}`;
  }
  if (command === 'MAR') {
    const items = `${authDataItems.length} ${authDataItems.length === 1 ? 'item' : 'items'}`;
    return `${items} of authentication data sent for ${authDataItems[0]?.scheme}`;
  }
  return serverName ? `served by ${serverName}` : 'no S-CSCF is named, so the I-CSCF chooses one';
}
