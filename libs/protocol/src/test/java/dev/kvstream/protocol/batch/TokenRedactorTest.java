package dev.kvstream.protocol.batch;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TokenRedactorTest {
    /** Each case is an event and what is left of it, as JSON with single quotes. */
    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '"', textBlock = """
        ['BlockStored',[1],7,[5,6],2,3,'GPU','lora',[['lora','salt']],0] | ['BlockStored',[1],7,[],2,3,'GPU','lora',null,0]
        ['BlockStored',[1],null,[[5,6],[6,7]],2,null,'GPU',{'cache_salt':'s','priority':1}] | ['BlockStored',[1],null,[],2,null,'GPU',{'cache_salt':null,'priority':1}]
        ['BlockStored',[1],null,[5],1,null,null,null,null,0,'full',8,'salt',[9],4] | ['BlockStored',[1],null,[],1,null,null,null,null,0,'full',8,null,null,4]
        {'type':'BlockStored','block_hashes':[1],'token_ids':[5],'cache_salt':'s','lookahead_token_ids':[[6]],'session_id':'x'} | {'type':'BlockStored','block_hashes':[1],'token_ids':[],'cache_salt':null,'lookahead_token_ids':null,'session_id':'x'}
        {'token_ids':[4],'type':'BlockStored','block_hashes':[1],'token_ids':[5]} | {'token_ids':[],'type':'BlockStored','block_hashes':[1],'token_ids':[]}
        {'type':'BlockRemoved','block_hashes':[1],'ids_of_a_later_engine':[5],'num_tokens':16,'next_token_id':5} | {'type':'BlockRemoved','block_hashes':[1],'ids_of_a_later_engine':null,'num_tokens':16,'next_token_id':null}
        ['BlockStoreEvent','key',[['memory','here']],'m',1,'h','p',[5]] | ['BlockStoreEvent','key',[['memory','here']],'m',1,'h','p',[]]
        {'event_type':'stored','seq_hashes':[1],'token_ids':[5],'additional_salt':'s'} | {'event_type':'stored','seq_hashes':[1],'token_ids':[],'additional_salt':null}
        ['Note',{'request':{'prompt_token_ids':[5],'Salt':'s','port':80}}] | ['Note',{'request':{'prompt_token_ids':null,'Salt':null,'port':80}}]
        ['BlockStored','no list',null,[5]] | ['BlockStored']
        ['BlockStoreEvent',[5,6]] | ['BlockStoreEvent']
        {'type':'AllBlocksCleared','medium':[5,6]} | {'type':'AllBlocksCleared','medium':false}
        {'event_type':'stored','token_ids':[5,'six']} | {'event_type':'stored','medium':false}
        [5,6,7] | null
        {'type':'BlockStored','token_ids':[5]} | {'type':'BlockStored'}
        ['EventOfALaterEngine','name',[5,6],[[5,6]]] | ['EventOfALaterEngine','name',null,[null]]
        """)
    void shouldTakeOutTokensAndSaltsAndNothingElse(String event, String left) throws IOException {
        KvBatch batch = KvBatch.scan(pack("[1.5,[['RemoveAllEvent']," + event + "],3]"));

        KvBatch redacted = KvBatch.scan(TokenRedactor.redact(batch));

        assertThat(redacted.payload()).isEqualTo(pack("[1.5,[['RemoveAllEvent']," + left + "],3]"));
        assertThat(redacted.events().get(1).format())
                .isEqualTo(batch.events().get(1).format());
        assertThat(redacted.events().get(1).problem() == null)
                .isEqualTo(batch.events().get(1).problem() == null);
        assertThat(TokenRedactor.redact(redacted)).as("a second pass").isNull();
    }

    @Test
    void shouldLeaveABatchWithoutTokensAlone() throws IOException {
        assertThat(
                        TokenRedactor.redact(
                                KvBatch.scan(
                                        pack(
                                                "[1.5,[['BlockRemoved',[1,2],'GPU'],['BlockStored',[1],null,[],4],['Note',1,['x'],{'a':'b'}]]]"))))
                .isNull();
    }

    @Test
    void shouldTakeOutWhatFollowsTheRank() throws IOException {
        assertThat(TokenRedactor.redact(KvBatch.scan(pack("[1.5,[],0,[5,6]]")))).isEqualTo(pack("[1.5,[],0,null]"));
    }

    /** It packs straight from the parser, so that a repeated key stays. */
    private static byte[] pack(String json) throws IOException {
        try (JsonParser in = new JsonFactory().createParser(json.replace('\'', '"'))) {
            in.nextToken();
            return pack(in);
        }
    }

    private static byte[] pack(JsonParser in) throws IOException {
        JsonToken first = in.currentToken();
        List<byte[]> inside = new ArrayList<>();
        while (first.isStructStart() && !in.nextToken().isStructEnd()) {
            inside.add(pack(in));
        }
        return BatchWriter.pack(out -> {
            switch (first) {
                case START_ARRAY -> out.packArrayHeader(inside.size());
                case START_OBJECT -> out.packMapHeader(inside.size() / 2);
                case FIELD_NAME, VALUE_STRING -> out.packString(in.getText());
                case VALUE_NUMBER_INT -> out.packLong(in.getLongValue());
                case VALUE_NUMBER_FLOAT -> out.packDouble(in.getDoubleValue());
                case VALUE_FALSE -> out.packBoolean(false);
                default -> out.packNil();
            }
            for (byte[] value : inside) {
                out.writePayload(value);
            }
        });
    }
}
