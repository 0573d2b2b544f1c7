# frozen_string_literal: true

require_relative 'paths'

module GorgonRuby
  module Observer
    # Watches the code that is loaded, and what `require` does not find. It leaves `require` itself alone, which
    # RubyGems, Bundler and Zeitwerk each replace.
    module Loading
      NATIVE = /\.(?:so|bundle)\z/n
      # Gems whose native code opens no file and no socket.
      HARMLESS = %w[
        bigdecimal cgi date digest erb etc io-console io-nonblock io-wait json nkf openssl pathname prism psych
        racc stringio strscan zlib
      ].then { |names| %r{/(?:#{names.join('|')})-\d[^/]*/}n }
      # Native parts of the standard library that act unseen.
      UNSEEN = %w[fiddle pty dbm gdbm sdbm].freeze

      class << self
        def watch
          @features = []
          # RUBYOPT may have required a file of the project's.
          early = $LOADED_FEATURES.any? { |feature| feature.start_with?('/') && Paths.input?(feature.b) }
          Trace.write(:opaque, 'loads code before it can be observed') if early
          TracePoint.new(:script_compiled) do |point|
            Trace.guard { loaded(point.instruction_sequence.path) unless point.eval_script }
          end.enable
          TracePoint.new(:raise) { |point| Trace.guard { raised(point.raised_exception) } }.enable
        end

        # Native libraries raise no event. Returns whether anything was required since the last call.
        def note_features
          return false if $LOADED_FEATURES.size == @features.size && $LOADED_FEATURES.last == @features.last

          features = $LOADED_FEATURES.dup
          (features - @features).each { |feature| loaded(feature) if feature.include?('/') }
          @features = features
          true
        end

        private

        def loaded(file)
          path = Paths.absolute(file)
          return if path.start_with?(Wrap::OWN.b)

          Paths.use(:module, path)
          # The project's folders come first in the load path, so a new file there would be found instead.
          Trace.write(:missing, stem_of(path)) unless Paths.input?(path)
          Trace.write(:opaque, 'loads a native library') if NATIVE.match?(path) && !harmless?(path)
        end

        def harmless?(path)
          Paths.standard?(path) ? !UNSEEN.include?(stem_of(path)) : HARMLESS.match?(path)
        end

        def raised(error)
          if LoadError === error && error.path
            not_found(error.path.b)
          elsif SyntaxError === error
            Paths.use(:read, Paths.absolute(error.message.b[/^(.+?\.rb):\d+:/n, 1]))
          end
        end

        def not_found(name)
          Trace.write(:missing, stem_of(name))
          Paths.use(:exists, Paths.absolute(name.end_with?('.rb') ? name : "#{name}.rb")) if name.start_with?('/', '.')
        end

        def stem_of(path)
          path.rpartition('/').last.sub(/\.(?:rb|so|bundle)\z/n, '')
        end
      end
    end
  end
end
