// A charger on npm's ocpp-rpc in strict mode, which checks every frame against its own schemas.
// It charges one bus at its TxProfile's first limit, and prints each call and each complaint.
const { RPCClient } = require("ocpp-rpc");

const [endpoint, identity, password, protocol] = process.argv.slice(2);
const old = protocol === "ocpp1.6";
const client = new RPCClient({ endpoint, identity, password, protocols: [protocol], strictMode: true });
const now = () => new Date().toISOString();
const say = (record) => console.log(JSON.stringify(record));
let watts = 95000;
let seqNo = 0;
let transactionId = "outside-1";

const results = (list, more) =>
  list.map(({ component, variable }) => ({ component, variable, attributeStatus: "Accepted", ...more }));
const answers = {
  GetConfiguration: ({ key }) => ({ unknownKey: key }),
  GetVariables: (call) => ({ getVariableResult: results(call.getVariableData) }),
  SetVariables: (call) => ({ setVariableResult: results(call.setVariableData) }),
  UnlockConnector: () => ({ status: "Unlocked" }),
  SetChargingProfile: (call) => {
    const profile = call.csChargingProfiles ?? call.chargingProfile;
    if (profile.chargingProfilePurpose === "TxProfile") {
      if (profile.transactionId !== transactionId) return { status: "Rejected" };
      watts = [profile.chargingSchedule].flat()[0].chargingSchedulePeriod[0].limit;
    }
    return { status: "Accepted" };
  },
};
client.handle(({ method, params }) => {
  say({ call: method, trigger: params.requestedMessage });
  return answers[method]?.(params) ?? { status: "Accepted" };
});
client.on("strictValidationFailure", ({ method, error }) => say({ complaint: `${method}: ${error}` }));
client.on("badMessage", ({ error }) => say({ complaint: `${error}` }));

const event = (eventType, triggerReason, more) =>
  client.call("TransactionEvent", {
    eventType,
    triggerReason,
    seqNo: seqNo++,
    timestamp: now(),
    transactionInfo: { transactionId, chargingState: "Charging" },
    ...more,
  });

function measure() {
  const value = (measurand, number) => ({ measurand, value: old ? `${number}` : number });
  const sampledValue = [value("Power.Active.Import", watts), value("SoC", 55)];
  const meterValue = [{ timestamp: now(), sampledValue }];
  return old
    ? client.call("MeterValues", { connectorId: 1, transactionId, meterValue })
    : event("Updated", "MeterValuePeriodic", { meterValue });
}

const status = (busy) =>
  client.call(
    "StatusNotification",
    old
      ? { connectorId: 1, errorCode: "NoError", status: busy ? "Charging" : "Available" }
      : { evseId: 1, connectorId: 1, timestamp: now(), connectorStatus: busy ? "Occupied" : "Available" },
  );

async function main() {
  await client.connect();
  await client.call(
    "BootNotification",
    old
      ? { chargePointVendor: "Outside", chargePointModel: "Peer" }
      : { reason: "PowerUp", chargingStation: { vendorName: "Outside", model: "Peer" } },
  );
  await client.call("Heartbeat", {});
  await client.call("DataTransfer", { vendorId: "outside" });
  await new Promise((resolve) => setTimeout(resolve, 800)); // So that it is asked for its status.
  const idTag = "VID:007DFA000001";
  const idToken = { idToken: "007DFA000001", type: "MacAddress" };
  await client.call("Authorize", old ? { idTag } : { idToken });
  if (old) {
    const start = { connectorId: 1, idTag, meterStart: 0, timestamp: now() };
    ({ transactionId } = await client.call("StartTransaction", start));
  } else {
    await event("Started", "CablePluggedIn", { idToken, evse: { id: 1, connectorId: 1 } });
  }
  await status(true);
  const measuring = setInterval(measure, 200);
  await new Promise((resolve) => process.stdin.on("end", resolve).resume());
  clearInterval(measuring);
  await (old
    ? client.call("StopTransaction", { transactionId, meterStop: 1, timestamp: now() })
    : event("Ended", "EVDeparted"));
  await status(false);
  await client.close();
}

main();
