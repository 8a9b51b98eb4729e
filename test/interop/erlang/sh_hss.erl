%% An HSS of Release 6 on OTP's diameter stack: erl -run sh_hss main PORT.
%% It announces no features, so it takes one piece of data in a request, and it knows one user. It prints a line for each
%% request and each PNA. {register, Name}. on its input gives the user an S-CSCF.
-module(sh_hss).
-include_lib("diameter/include/diameter.hrl").
-export([main/1, peer_up/3, peer_down/3, pick_peer/4, prepare_request/3, prepare_retransmit/3, handle_answer/4,
         handle_error/4, handle_request/3]).

-define(HOST, <<"hss.carrier.example">>).
-define(REALM, <<"carrier.example">>).
-define(USER, <<"sip:alice@carrier.example">>).
-define(OF_USER, #{'Public-Identity' := [?USER]}).

main([Port]) ->
    ets:new(data, [named_table, public]),
    ets:new(subscriptions, [named_table, public]),
    ok = diameter:start(),
    ok = diameter:start_service(hss, [
        {'Origin-Host', ?HOST}, {'Origin-Realm', ?REALM}, {'Vendor-Id', 0}, {'Product-Name', "OTP HSS"},
        {'Origin-State-Id', erlang:system_time(millisecond) rem 4000000000 + 1}, {'Supported-Vendor-Id', [10415]},
        {'Vendor-Specific-Application-Id', [[{'Vendor-Id', 10415}, {'Auth-Application-Id', [16777217]}]]},
        {decode_format, map}, {string_decode, false}, {strict_mbit, true}, {restrict_connections, false},
        {application, [{alias, base}, {dictionary, diameter_gen_base_rfc6733}, {module, ?MODULE}]},
        {application, [{alias, sh}, {dictionary, sh}, {module, ?MODULE},
                       {answer_errors, callback}, {request_errors, callback}]}]),
    Address = [{ip, {127, 0, 0, 1}}, {port, list_to_integer(Port)}, {reuseaddr, true}],
    %% Without okay at 0, a peer that connects again would be ignored until three watchdogs had passed.
    {ok, _} = diameter:add_transport(hss, {listen, [{transport_config, Address}, {watchdog_config, [{okay, 0}]}]}),
    await_listener(),
    io:format("started~n"),
    serve().

await_listener() ->
    case diameter_tcp:ports() of
        [] -> timer:sleep(10), await_listener();
        _ -> ok
    end.

serve() ->
    case io:read("") of
        {ok, {register, Name}} ->
            ets:insert(data, {scscf, Name}),
            [notify(Key, As) || {{Key, _}, As} <- ets:tab2list(subscriptions), Key == 11 orelse Key == 12],
            serve();
        _ ->
            halt(0)
    end.

notify(Key, {Host, Realm}) ->
    Pnr = (usual(diameter:session_id(binary_to_list(?HOST))))#{
        'Destination-Host' => Host, 'Destination-Realm' => Realm,
        'User-Identity' => #{'Public-Identity' => [?USER]}, 'User-Data' => sh_data(read(Key))},
    diameter:call(hss, sh, ['PNR' | Pnr], [{timeout, 20000}]).

usual(SessionId) ->
    #{'Session-Id' => SessionId, 'Auth-Session-State' => 1, 'Origin-Host' => ?HOST, 'Origin-Realm' => ?REALM,
      'Vendor-Specific-Application-Id' => #{'Vendor-Id' => 10415, 'Auth-Application-Id' => [16777217]}}.

print(#diameter_packet{msg = [Name | Avps], errors = Errors}) ->
    io:format("~s errors=~0p ~0p~n", [Name, Errors, Avps]).

handle_request(#diameter_packet{msg = [Name | #{'Session-Id' := SessionId} = Avps]} = Packet, _, _) ->
    print(Packet),
    Answer = maps:get(Name, #{'UDR' => 'UDA', 'PUR' => 'PUA', 'SNR' => 'SNA'}),
    {reply, [Answer | maps:merge(usual(SessionId), answer(Name, Avps))]}.

success() -> #{'Result-Code' => [2001]}.
failure(Code) -> #{'Experimental-Result' => [#{'Vendor-Id' => 10415, 'Experimental-Result-Code' => Code}]}.

%% TS 29.229 7.2.1: a feature that is required and not supported.
answer(_, #{'Data-Reference' := [_, _ | _]}) -> failure(5011);
answer(_, #{'Service-Indication' := [_, _ | _]}) -> failure(5011);
answer('UDR', #{'User-Identity' := ?OF_USER} = Avps) ->
    case read(key(Avps)) of
        [] -> success();
        Content -> (success())#{'User-Data' => [sh_data(Content)]}
    end;
answer('PUR', #{'User-Identity' := ?OF_USER, 'Data-Reference' := [0], 'User-Data' := Xml}) ->
    Pattern = "<ServiceIndication>(.*?)</ServiceIndication><SequenceNumber>(\\d+)</SequenceNumber>(.*?)</RepositoryData>",
    case re:run(Xml, Pattern, [global, dotall, {capture, all_but_first, binary}]) of
        {match, [[Service, Number, Data]]} -> write(Service, binary_to_integer(Number), Data);
        _ -> failure(5100)
    end;
answer('SNR', #{'User-Identity' := ?OF_USER, 'Origin-Host' := Host, 'Origin-Realm' := Realm} = Avps) ->
    case maps:get('Subs-Req-Type', Avps) of
        0 -> ets:insert(subscriptions, {{key(Avps), Host}, {Host, Realm}});
        1 -> ets:delete(subscriptions, {key(Avps), Host})
    end,
    success();
answer(_, #{'User-Identity' := ?OF_USER}) -> failure(5103);
answer(_, _) -> failure(5001).

key(#{'Data-Reference' := [0], 'Service-Indication' := [Service]}) -> Service;
key(#{'Data-Reference' := [Reference]}) -> Reference.

write(Service, Number, Data) ->
    Expected = case ets:lookup(data, Service) of [] -> 0; [{_, Stored, _}] -> Stored + 1 end,
    if
        Number /= Expected -> failure(5105);
        Data == <<>> -> ets:delete(data, Service), success();
        true -> ets:insert(data, {Service, Number, Data}), success()
    end.

read(11) ->
    State = case ets:member(data, scscf) of true -> "1"; false -> "0" end,
    ["<Sh-IMS-Data><IMSUserState>", State, "</IMSUserState></Sh-IMS-Data>"];
read(12) ->
    [["<Sh-IMS-Data><SCSCFName>", Name, "</SCSCFName></Sh-IMS-Data>"] || {_, Name} <- ets:lookup(data, scscf)];
read(Service) ->
    [["<RepositoryData><ServiceIndication>", Service, "</ServiceIndication><SequenceNumber>", integer_to_list(Number),
      "</SequenceNumber>", Data, "</RepositoryData>"] || {_, Number, Data} <- ets:lookup(data, Service)].

sh_data(Content) -> iolist_to_binary(["<?xml version='1.0'?>\n<Sh-Data>\n", Content, "\n</Sh-Data>\n"]).

handle_answer(Packet, _, _, _) -> print(Packet).
handle_error(Reason, _, _, _) -> io:format("failed ~0p~n", [Reason]).
peer_up(_, _, State) -> State.
peer_down(_, _, State) -> State.
pick_peer([Peer | _], _, _, _) -> {ok, Peer}.
prepare_request(Packet, _, _) -> {send, Packet}.
prepare_retransmit(Packet, _, _) -> {send, Packet}.
