# frozen_string_literal: true

module GorgonRuby
  # The JSON of the worker protocol. Requiring `json` or `strscan` would pick a version of that gem before
  # the project does, and would give the tests methods that they do not have natively.
  module JsonLine
    TOKEN = /"(?>[^"\\]+|\\.)*"|[\[\]{}]|[-+.\w]+/
    ESCAPE = /(?:\\u\h{4})+|\\./
    LETTERS = { 'b' => "\b", 'f' => "\f", 'n' => "\n", 'r' => "\r", 't' => "\t" }.freeze
    WORDS = { 'true' => true, 'false' => false, 'null' => nil }.freeze

    class << self
      # Keys whose value is nil are left out.
      def generate(value)
        case value
        when Hash then "{#{value.compact.map { |key, item| "#{quote(key.to_s)}:#{generate(item)}" }.join(',')}}"
        when Array then "[#{value.map { |item| generate(item) }.join(',')}]"
        when String, Symbol then value == :null ? 'null' : quote(value.to_s)
        else value.to_s
        end
      end

      # Reads only the lines that Gorgon wrote, so it does not check for malformed JSON.
      def parse(line)
        tokens = line.dup.force_encoding(Encoding::UTF_8).scan(TOKEN)
        read(tokens)
      end

      def utf8(text)
        unlabelled = [Encoding::BINARY, Encoding::US_ASCII, Encoding::UTF_8].include?(text.encoding)
        return text.dup.force_encoding(Encoding::UTF_8).scrub if unlabelled

        text.encode(Encoding::UTF_8, invalid: :replace, undef: :replace)
      rescue EncodingError
        utf8(text.b)
      end

      private

      def quote(text)
        %("#{utf8(text).gsub(/["\\\x00-\x1f]/) { |char| format('\\u%04x', char.ord) }}")
      end

      def read(tokens)
        case (token = tokens.shift)
        when '[' then items(tokens, ']')
        when '{' then items(tokens, '}').each_slice(2).to_h
        when /\A"/ then token[1..-2].gsub(ESCAPE) { |escape| unescape(escape) }
        else WORDS.fetch(token) { Integer(token, exception: false) || Float(token) }
        end
      end

      def items(tokens, closer)
        list = []
        list << read(tokens) until tokens.first == closer
        tokens.shift
        list
      end

      def unescape(escape)
        return LETTERS.fetch(escape[1], escape[1]) unless escape[1] == 'u'

        utf8(escape.scan(/\h{4}/).map(&:hex).pack('n*').force_encoding(Encoding::UTF_16BE))
      end
    end
  end
end
