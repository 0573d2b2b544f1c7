# frozen_string_literal: true

require_relative 'wrap'

module GorgonRuby
  module Observer
    # Decides which paths are inputs, and writes the facts about them. All paths here are binary strings.
    module Paths
      SYSTEM = %w[/proc /sys /dev].freeze
      GEM_FOLDERS = %w[gems specifications extensions plugins bundler].freeze
      # Where Bundler installs, which it learns only from the project's config.
      BUNDLED = %r{/ruby/\d[^/]*/(?:#{GEM_FOLDERS.join('|')})/}n

      class << self
        def start(own_folders)
          @suite = "#{Dir.pwd.chomp('/')}/".b
          @standard = prefixes(RbConfig::CONFIG.values_at('rubylibdir', 'rubyarchdir'))
          @ignored = @standard + prefixes([*own_folders, *SYSTEM, Wrap::OWN])
          gems = [*Gem.path, Gem.default_dir].product(GEM_FOLDERS).map { |parts| File.join(parts) }
          others = RbConfig::CONFIG.values_at('vendordir', 'vendorarchdir', 'sitedir', 'sitearchdir')
          @installed = prefixes(gems + others.compact)
          @made = {}
        end

        # Nil for a stream, a descriptor, and what Ruby will refuse.
        def absolute(path)
          return if path.nil? || Integer === path

          name = String === path ? path : Real::PATH.call(path)
          return if name.empty?

          above, dots, rest = name.b.rpartition('/../')
          name = "#{without_links("#{above}/..".b) || "#{above}/.."}/#{rest}" unless dots.empty?
          Real::EXPAND.call(name).b
        rescue TypeError, ArgumentError, IOError, EncodingError
          nil
        end

        def standard?(path)
          path.start_with?(*@standard)
        end

        def installed?(path)
          inside = "#{path}/"
          inside.start_with?(*@installed) || BUNDLED.match?(inside.delete_prefix(@suite.chop))
        end

        # False for the standard library, gems and this process's own work.
        def input?(path)
          !"#{path}/".start_with?(*@ignored) && !installed?(path) && !made?(path)
        end

        # `kind` is what the call learns if the path is there: `module`, `read`, `exists` or `list`.
        def use(kind, path)
          return if path.nil? || Trace.known?(kind, path)

          if input?(path)
            kind = kind_found(kind, path)
            # The folders above the suite are there in any checkout, under other names.
            Trace.write(kind, path) if kind == :list || !@suite.start_with?("#{path.chomp('/')}/")
          elsif kind == :module && installed?(path)
            Trace.write(:dependency, path)
          end
        end

        # The call makes or empties the path.
        def make(path)
          return unless path && input?(path)

          parent, _, name = path.rpartition('/')
          real_parent = without_links("#{parent}/") or return use(:exists, parent)
          @made[path] = @made["#{real_parent.chomp('/')}/#{name}"] = true
          Trace.write(:made, path)
        end

        def change(path)
          Trace.write(:wrote, path) if path && input?(path)
        end

        private

        # Leaves out a folder that holds the project, as /dev/shm may.
        def prefixes(folders)
          forms = folders.flat_map { |folder| [folder, without_links(folder)] }.compact
          forms.map { |form| "#{form.chomp('/')}/".b }.uniq.reject { |form| @suite.start_with?(form) }
        end

        def without_links(folder)
          Real::REALPATH.call(folder).b if Real::DIRECTORY.call(folder)
        end

        def made?(path)
          path = path.rpartition('/').first until path.empty? || @made.key?(path)
          !path.empty?
        end

        def kind_found(kind, path)
          return :absent unless Real.there?(path)

          kind == :list && !Real::DIRECTORY.call(path) ? :exists : kind
        end
      end
    end
  end
end
