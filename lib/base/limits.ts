export const LIMITS = {
  serviceDataBytes: 64 * 1024,
  /** The most that a lab may raise `serviceDataBytes` to. */
  serviceDataBytesCeiling: 256 * 1024,
  /** The declarations that one document's ServiceData inherits. */
  namespaceBytes: 8 * 1024,
  messageBytes: 1024 * 1024,
  importBytes: 5 * 1024 * 1024,
  nesting: 64,
  identityBytes: 512,
  serviceIndicationBytes: 256,
  /** Identities of one subscriber that a request can name: public identities, MSISDNs and external identifiers. */
  identities: 90,
  /** The same with private identities and IMSIs. Each has a pointer, and one transaction holds 100 items. */
  allIdentities: 98,
  itemsPerRequest: 32,
  /** Of one lab. Together they fit one answer, and one file to import. */
  serviceProfiles: 100,
  /** Of one service profile's criteria, as JSON. */
  serviceProfileBytes: 32 * 1024,
  serviceProfilesOfSubscriber: 8,
  /** Of one lab. */
  cscfs: 64,
} as const;
